// Sends three broadcasts on each of this machine's networks: npx tsx examples/broadcast-sender.ts PORT
import { createManager, networkInterfaces } from 'netyard';

const port = Number(process.argv[2] ?? 45_454);
const networks = networkInterfaces().flatMap(({ isLoopback, addresses }) => (isLoopback ? [] : addresses));

const net = createManager({ proxy: false });
const channel = await net.bind('udp://0.0.0.0:0', { udp: { broadcast: true } });
for (const word of ['one', 'two', 'three']) {
  for (const { broadcast } of networks) {
    if (broadcast) await channel.send(word, { to: { address: String(broadcast), port } });
  }
}
await channel.close();
await net.close();
