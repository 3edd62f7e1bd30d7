import nodeTls from 'node:tls';
import { authority, serverCertificate, trusted } from '../support/certificates.ts';
import { codeOf, expect, failure, test, vi } from '../support/fixtures.ts';
import { CLOSING, createService, DAY_MS, LOOPBACK, namesOf, pinOf } from './peers.ts';

const { ca } = trusted.tls;
const VERSIONS = ['TLSv1.2', 'TLSv1.3'];
const lookup = (_name, _options, answer) => answer(null, [{ address: '127.0.0.1', family: 4 }]);

async function infoOf(pending) {
  const reply = await pending;
  await reply.text();
  return reply.attributes.tls;
}

test('asks for a name but not for an address, and verifies both', async ({ createNet, serve }) => {
  const server = await serve(({ socket }) => ({ body: String(socket.servername) }), { tls: true });
  const net = createNet({ ...trusted, lookup });

  expect(await net.get(`https://localhost:${server.port}/`).text()).toBe('localhost');
  expect(await net.get(server.url).text()).toBe('false');
  expect(await net.get(server.url, { tls: { servername: 'LocalHost.' } }).text()).toBe('localhost');
  expect(await codeOf(net.get(server.url, { tls: { servername: 'other.test' } }))).toBe('TLS_FAILED');
});

test('settles on the version, cipher and protocol that it is given', async ({ net, serve }) => {
  const server = await serve({}, { tls: true });
  const tls = { ca, maxVersion: 'TLSv1.2', ciphers: 'ECDHE-ECDSA-AES256-GCM-SHA384', alpn: ['http/1.1'] };

  expect(await infoOf(net.get(server.url, { tls }))).toMatchObject({
    protocol: 'TLSv1.2',
    cipher: 'TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384',
    alpn: 'http/1.1',
  });
});

test('speaks TLS 1.0 when it is told to', async ({ net, serve }) => {
  const old = { minVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' };
  const server = await serve({}, { tls: { ...old, maxVersion: 'TLSv1' } });

  expect((await infoOf(net.get(server.url, { tls: { ca, ...old } }))).protocol).toBe('TLSv1');
});

test.for([
  [/alert "protocol version"/, { maxVersion: 'TLSv1.2' }, { minVersion: 'TLSv1.3' }],
  [/alert "handshake failure"/, { maxVersion: 'TLSv1.2', requestCert: true }, {}],
  [/certificate.required/i, { requestCert: true }, {}],
])('names the %s', async ([alert, serverOptions, tls], { net, serve }) => {
  const server = await serve({}, { tls: serverOptions });

  const error = await failure(net.get(server.url, { tls: { ca, ...tls } }));

  expect([error.code, error.message]).toEqual(['TLS_FAILED', expect.stringMatching(alert)]);
});

test.for(VERSIONS)('resumes in %s, and judges the peer again', async (maxVersion, { createNet, serve }) => {
  const middle = await authority.issueAuthority({ name: 'Middle' });
  const server = await serve(CLOSING, { tls: await middle.issue(LOOPBACK) });
  const onHandshake = vi.fn();
  const net = createNet({ tls: { ca, maxVersion, onHandshake, pins: [pinOf(middle)] } });

  const [first, second] = [await infoOf(net.get(server.url)), await infoOf(net.get(server.url))];
  onHandshake.mockReturnValue(false);

  expect([first.resumed, second.resumed, second.verified]).toEqual([false, true, true]);
  expect(namesOf(second.chain)).toEqual(['127.0.0.1', 'Middle', 'Test CA']);
  expect(await codeOf(net.get(server.url))).toBe('TLS_FAILED');
});

test.for(VERSIONS)('asks again about a wrong name when it resumes in %s', async (maxVersion, { createNet, serve }) => {
  const server = await serve(CLOSING, { tls: await authority.issue({ names: ['other.test'] }) });
  const onBadCertificate = vi.fn(() => true);
  const net = createNet({ tls: { ca, maxVersion, onBadCertificate } });

  await net.get(server.url).text();

  expect(await infoOf(net.get(server.url))).toMatchObject({ resumed: true, verified: false });
  expect(onBadCertificate.mock.calls.map(([{ reasons }]) => reasons)).toEqual([['wrong-name'], ['wrong-name']]);
});

test('refuses a session whose certificate has expired since', async ({ net, serve, cleanUp }) => {
  const server = await serve(CLOSING, { tls: true });
  await net.get(server.url, trusted).text();
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 400 * DAY_MS);
  cleanUp(() => clock.mockRestore());

  expect((await failure(net.get(server.url, trusted))).message).toContain('has expired');
});

test('resumes nothing under other options, or when told not to', async ({ createNet, serve }) => {
  const server = await serve(CLOSING, { tls: true });
  const net = createNet(trusted);

  for (const tls of [{}, { maxDepth: 3 }, { resume: false }, { resume: false }]) {
    expect((await infoOf(net.get(server.url, { tls }))).resumed).toBe(false);
  }
});

test('makes one context for requests that each bring their own options', async ({ net, serve, cleanUp }) => {
  const server = await serve({}, { tls: true });
  const create = vi.spyOn(nodeTls, 'createSecureContext');
  cleanUp(() => create.mockRestore());

  for (let count = 0; count < 3; count++) await net.get(server.url, { tls: { ca, onHandshake() {} } }).text();

  expect([server.connections, create.mock.calls.length]).toEqual([3, 1]);
});

test('gives each option its own keys, and the defaults none', () => {
  const { poolKey, cacheKey } = createService();
  const variants = [
    ...[
      {},
      { ca },
      { trust: 'none' },
      serverCertificate,
      { verify: 'none' },
      { maxDepth: 0 },
      { servername: 'a.test' },
    ],
    ...[{ minVersion: 'TLSv1.3' }, { maxVersion: 'TLSv1.3' }, { ciphers: 'HIGH' }, { alpn: ['h2'] }],
    ...[{ pins: [pinOf(authority)] }, { accept: [{ reason: 'expired', certificate: ca }] }],
    ...[{ psk: { identity: 'a', key: Buffer.from('b') } }, { onHandshake() {} }, { onBadCertificate() {} }],
  ];

  for (const keyOf of [poolKey, cacheKey]) {
    expect(new Set(variants.map(keyOf)).size).toBe(variants.length);
    expect(variants.map((options) => keyOf({ ...options }))).toEqual(variants.map(keyOf));
    expect(keyOf({ trust: 'default', verify: 'full', resume: true })).toBe('');
  }
});
