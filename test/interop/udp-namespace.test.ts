import { afterAll } from 'vitest';
import { startExampleUnder } from '../support/example.ts';
import { expect, test, until } from '../support/fixtures.ts';
import { createNetwork } from './udp-namespace-network.ts';

const { runNear, answerFromFar, enter, stop } = await createNetwork();
afterAll(stop);

const ask = ({ net, input: { url, udp } }) => net.post(url, { body: 'ping\n', udp }).text();

test('asks socat, with the TTL that was set', async ({ cleanUp }) => {
  cleanUp(await answerFromFar('UDP4-RECVFROM:5000,ip-recvttl', 'printf $SOCAT_IP_TTL'));
  expect(await runNear(ask, { url: 'udp://10.1.0.2:5000', udp: { ttl: 9 } })).toBe('9');
});

test.for([
  ['10.1.0.255', 5001],
  ['255.255.255.255', 5002],
])('gets the answer to a broadcast to %s', async ([address, port], { cleanUp }) => {
  cleanUp(await answerFromFar(`UDP4-RECVFROM:${port}`, 'printf here'));
  expect(await runNear(ask, { url: `udp://${address}:${port}`, udp: { broadcast: true } })).toBe('here');
});

test('the broadcast examples hear each other', async () => {
  const receiver = startExampleUnder(enter.far, 'broadcast-receiver', '5099');
  await until(() => receiver.lines.length > 0);

  const sender = await startExampleUnder(enter.near, 'broadcast-sender', '5099').ended;

  const { code, lines } = await receiver.ended;
  expect([sender.code, code, lines.length]).toEqual([0, 0, 4]);
  expect(lines).toContain('10.1.0.1 says one');
});

test('names the option that a broadcast needs', async () => {
  const messages = await runNear(async ({ net }) => {
    const channel = await net.bind('udp://0.0.0.0:0');
    const attempts = [channel.send('x', { to: '10.1.0.255:5003' }), net.connect('udp://10.1.0.255:5003')];
    return Promise.all(attempts.map((attempt) => attempt.catch((error) => error.message)));
  });
  expect(messages).toEqual(Array(2).fill(expect.stringContaining('"udp.broadcast"')));
});

test('gives a broadcast to each channel that shares the port', async () => {
  const texts = await runNear(async ({ net, sendFromFar, nextText }) => {
    const channels = await Promise.all([1, 2].map(() => net.bind('udp://0.0.0.0:5004', { udp: { shared: true } })));
    sendFromFar('all', 'UDP4-DATAGRAM:10.1.0.255:5004,broadcast');
    return Promise.all(channels.map(nextText));
  });
  expect(texts).toEqual(['all', 'all']);
});

test.for([
  ['0.0.0.0', '239.1.2.3', 'UDP4-DATAGRAM:239.1.2.3:5005'],
  ['[::]', '239.1.2.3', 'UDP4-DATAGRAM:239.1.2.3:5005'],
  ['[::]', 'ff02::123', 'UDP6-DATAGRAM:[ff02::123]:5005,so-bindtodevice=far1'],
])('on %s, hears the group %s only while it is a member', async (input) => {
  const texts = await runNear(async ({ net, sendFromFar, nextText, input: [host, group, toGroup] }) => {
    const channel = await net.bind(`udp://${host}:5005`, { udp: { multicast: { groups: [group] } } });
    const { multicast } = channel.attributes;
    const hear = (text) => {
      sendFromFar(text, toGroup);
      return nextText(channel);
    };
    // IPv6 has no default route to follow, so the system may have chosen either cable.
    if (group.includes(':')) multicast.join(group, 'near1');
    const first = await hear('member');
    multicast.leave(group);
    sendFromFar('left', toGroup);
    sendFromFar('marker', 'UDP4-DATAGRAM:10.1.0.1:5005');
    const second = await nextText(channel);
    multicast.join(group, 'near1');
    multicast.join(group, 'near1');
    return [first, second, await hear('again')];
  }, input);
  expect(texts).toEqual(['member', 'marker', 'again']);
});

test('sends to a group with the TTL and through the interface that were set', async ({ cleanUp }) => {
  const memberships = 'ip-add-membership=239.1.2.4:10.1.0.2,ip-add-membership=239.1.2.4:10.2.0.2';
  cleanUp(await answerFromFar(`UDP4-RECVFROM:5006,${memberships},ip-recvttl`, 'printf $SOCAT_PEERADDR/$SOCAT_IP_TTL'));

  const answers = await runNear(async ({ net, nextText }) => {
    const url = 'udp://239.1.2.4:5006';
    const byDefault = await net.post(url, { body: '\n' }).text();
    const channel = await net.connect(url, { udp: { multicast: { ttl: 5, interface: 'near2' } } });
    await channel.send('\n');
    const asOpened = await nextText(channel);
    channel.attributes.multicast.setTtl(7);
    channel.attributes.multicast.setInterface('10.1.0.1');
    await channel.send('\n');
    return [byDefault, asOpened, await nextText(channel)];
  });

  expect(answers).toEqual(['10.1.0.1/1', '10.2.0.1/5', '10.1.0.1/7']);
});

test.for([
  ['0.0.0.0', '239.1.2.5'],
  ['[::]', 'ff02::125'],
])('on %s, hears its own datagrams to %s only with loopback', async (input) => {
  const text = await runNear(async ({ net, nextText, input: [host, address] }) => {
    const multicast = { groups: [address], interface: 'near1', loopback: false };
    const channel = await net.bind(`udp://${host}:5007`, { udp: { multicast } });
    await channel.send('unheard', { to: { address, port: 5007 } });
    channel.attributes.multicast.setLoopback(true);
    await channel.send('heard', { to: { address, port: 5007 } });
    return nextText(channel);
  }, input);
  expect(text).toBe('heard');
});

test('sends to a link-local address by its scope, and tells the scope of the sender', async ({ cleanUp }) => {
  cleanUp(await answerFromFar('UDP6-RECVFROM:5008', 'printf here'));
  const from = await runNear(async ({ net }) => {
    const channel = await net.bind('udp://[::]:0');
    await channel.send('\n', { to: { address: 'fe80::2%near1', port: 5008 } });
    return (await channel.receive()).from;
  });
  expect(from).toEqual({ address: 'fe80::2%near1', port: 5008 });
});

test('serves both families on [::], unless it is ipv6Only', async () => {
  const result = await runNear(async ({ net }) => {
    const [both, only] = [
      await net.bind('udp://[::]:5009'),
      await net.bind('udp://[::]:5010', { udp: { ipv6Only: true } }),
    ];
    const answers = [];
    for (const host of ['127.0.0.1', '[::1]']) {
      const answer = net.post(`udp://${host}:5009`, { body: 'who am I?' }).text();
      const { from } = await both.receive();
      await both.send(from.address, { to: from });
      answers.push(await answer);
    }
    const attempts = [net.post('udp://127.0.0.1:5010', { body: 'x' }), only.send('x', { to: '127.0.0.1:5009' })];
    return [...answers, ...(await Promise.all(attempts.map((attempt) => attempt.catch((error) => error.code))))];
  });
  expect(result).toEqual(['127.0.0.1', '::1', 'CONNECTION_REFUSED', 'UNREACHABLE']);
});
