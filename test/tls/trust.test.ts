import { createDevelopmentAuthority } from 'netyard';
import { authority, trusted } from '../support/certificates.ts';
import { codeOf, expect, failure, test } from '../support/fixtures.ts';

const DAY_MS = 86_400_000;

test('names an unknown authority, and sends nothing', async ({ net, serve }) => {
  const server = await serve({}, { tls: true });

  const error = await failure(net.get(server.url));

  expect([error.code, error.message]).toEqual(['TLS_FAILED', expect.stringMatching(/"Test CA".*tls\.ca/)]);
  expect(server.requests).toEqual([]);
});

test.for([
  [{ names: ['other.test'] }, 'for another name'],
  [{ names: ['127.0.0.1'], validFrom: new Date(0), validTo: new Date(Date.now() - DAY_MS) }, 'has expired'],
  [{ names: ['127.0.0.1'], validFrom: new Date(Date.now() + DAY_MS) }, 'not valid yet'],
])('refuses the certificate %j', async ([options, message], { net, serve }) => {
  const server = await serve({}, { tls: await authority.issue(options) });

  expect((await failure(net.get(server.url, trusted))).message).toContain(message);
});

test('trusts through an intermediate authority', async ({ net, serve }) => {
  const intermediate = await authority.issueAuthority({ keyType: 'rsa' });
  const server = await serve({ body: 'ok' }, { tls: await intermediate.issue({ names: ['127.0.0.1'] }) });

  expect(await net.get(server.url, trusted).text()).toBe('ok');
});

test('trusts an RSA and a P-256 authority from one bundle with CRLF and text between', async ({ net, serve }) => {
  const rsa = await createDevelopmentAuthority({ name: 'RSA CA', keyType: 'rsa' });
  const ca = `# Office\n${rsa.cert}\nsubject=Test CA\n${authority.cert}`.replaceAll('\n', '\r\n');

  for (const issuer of [rsa, authority]) {
    const server = await serve({ body: 'ok' }, { tls: await issuer.issue({ names: ['127.0.0.1'] }) });
    expect(await net.get(server.url, { tls: { ca } }).text()).toBe('ok');
  }
});

test.for([
  ['UTF-16', Buffer.from(`\ufeff${authority.cert}`, 'utf16le')],
  ['CR line ends', authority.cert.replaceAll('\n', '\r')],
])('reads PEM saved with %s', async ([, ca], { net, serve }) => {
  const server = await serve({ body: 'ok' }, { tls: true });

  expect(await net.get(server.url, { tls: { ca } }).text()).toBe('ok');
});

test('shares a connection between equal options, and never between others', async ({ net, serve }) => {
  const server = await serve({ body: 'ok' }, { tls: true });

  await net.get(server.url, { tls: { ca: authority.cert } }).text();
  await net.get(server.url, { tls: { ca: Buffer.from(authority.cert) } }).text();

  expect(server.connections).toBe(1);
  expect(await codeOf(net.get(server.url))).toBe('TLS_FAILED');
});

test('says so when the port does not speak TLS', async ({ net, serve }) => {
  const server = await serve();

  expect((await failure(net.get(`https://127.0.0.1:${server.port}/`))).message).toContain('does not speak TLS');
});

test.for([
  ['*.example.test', 'my_bucket.example.test', true],
  ['my_bucket.example.test', 'my_bucket.example.test', true],
  ['*.example.test', 'my_bucket.deep.example.test', false],
  ['*.example.test', 'example.test', false],
  ['*.test', 'my_bucket.test', false],
  ['any-label.example.test', 'my_bucket.example.test', false],
])('a certificate for %s serves for %s: %s', async ([name, servername, verified], { net, serve }) => {
  const server = await serve({}, { tls: await authority.issue({ names: [name] }) });

  const reply = await net.head(server.url, { tls: { ...trusted.tls, servername, verify: 'none' } });

  expect(reply.attributes.tls.verified).toBe(verified);
});
