// A service that adds numbers on a unix socket, and a client of it: npx tsx examples/framed-service.ts
import { tmpdir } from 'node:os';
import { type Channel, createManager, type Listener, lengthPrefixed } from 'netyard';

async function serve(channel: Channel): Promise<void> {
  for await (const message of channel) {
    await channel.sendJson({ sum: message.json<number[]>().reduce((sum, number) => sum + number, 0) });
  }
  await channel.close();
}

/** A client that fails, or sends nonsense, loses its own channel and nothing else. */
async function acceptAll(listener: Listener): Promise<void> {
  for await (const channel of listener) serve(channel).catch(() => channel.abort());
}

const net = createManager({ framing: lengthPrefixed({ bytes: 4 }) });
const listener = await net.listen(`unix://${tmpdir()}/adder-${process.pid}.sock`, { tcp: { socketMode: 0o600 } });
const accepting = acceptAll(listener);

// One question as a request, and another on a channel that stays open.
console.log(await net.post(listener.url, { json: [1, 2, 3] }).json());
const client = await net.connect(listener.url);
await client.sendJson([40, 2]);
console.log((await client.receive())?.json());

await net.close();
await accepting;
