// Prints the first three broadcasts to a port: npx tsx examples/broadcast-receiver.ts PORT
import { createManager } from 'netyard';

const net = createManager({ proxy: false });
const channel = await net.bind(`udp://0.0.0.0:${process.argv[2] ?? 45_454}`, { udp: { shared: true } });
console.log(`listening on ${channel.url}`);

for (let count = 0; count < 3; count++) {
  const message = await channel.receive();
  console.log(`${message?.from?.address} says ${message?.text()}`);
}
await net.close();
