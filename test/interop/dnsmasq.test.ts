import { afterAll } from 'vitest';
import { LOOPBACK, startDaemon } from '../support/daemon.ts';
import { expect, test } from '../support/fixtures.ts';

// It has no upstream, so it answers from these records alone. It takes UDP on the same port as TCP.
const { ports, stop } = await startDaemon({
  program: 'dnsmasq',
  debianPackage: 'dnsmasq-base',
  ports: ['dns'],
  configure: ({ ports }) => [
    '--no-daemon',
    '--conf-file=/dev/null',
    '--no-resolv',
    '--no-hosts',
    '--bind-interfaces',
    `--listen-address=${LOOPBACK}`,
    `--port=${ports.dns}`,
    '--local=/test/',
    '--host-record=one.test,192.0.2.1',
    '--host-record=two.test,192.0.2.2',
  ],
});
afterAll(stop);

const url = `udp://${LOOPBACK}:${ports.dns}`;
const NAME_ERROR = 3;

/** Asks for the IPv4 address of a name (RFC 1035 §4.1). */
function queryFor(name, id) {
  const header = [0, id, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0];
  const labels = name.split('.').flatMap((label) => [label.length, ...Buffer.from(label)]);
  return Uint8Array.of(...header, ...labels, 0, 0, 1, 0, 1);
}

/** With one record and nothing after it, the address is the last four bytes. */
function readAnswer(bytes) {
  return { id: bytes[1], code: bytes[3] & 15, address: bytes[7] === 1 ? bytes.slice(-4).join('.') : undefined };
}

test('asks dnsmasq for an address with a request', async ({ net }) => {
  const bytes = await net.post(url, { body: queryFor('one.test', 7) }).bytes();
  expect(readAnswer(bytes)).toEqual({ id: 7, code: 0, address: '192.0.2.1' });
});

test.for(['connect', 'bind'])('has several queries under way on a channel from %s', async (verb, { net }) => {
  const channel = await net[verb](verb === 'bind' ? `udp://${LOOPBACK}:0` : url);
  const options = verb === 'bind' ? { to: url } : {};

  await channel.send(queryFor('two.test', 1), options);
  await channel.send(queryFor('none.test', 2), options);
  const messages = [await channel.receive(), await channel.receive()];

  expect(messages.map(({ data }) => readAnswer(data))).toEqual([
    { id: 1, code: 0, address: '192.0.2.2' },
    { id: 2, code: NAME_ERROR, address: undefined },
  ]);
  expect(messages[0].from).toEqual({ address: LOOPBACK, port: ports.dns });
});
