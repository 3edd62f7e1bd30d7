import { copyFile, mkdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { authority, trusted } from '../support/certificates.ts';
import { codeOf, expect, failure, test, vi } from '../support/fixtures.ts';
import { sample, sampleText } from './peers.ts';

const ca = sampleText('ca.pem');
const sampleServer = { tls: { cert: sampleText('ec.pem'), key: sampleText('ec.key') } };
const demanding = { tls: { ca, requestCert: true } };
const tellClient = (request) => ({ body: request.socket.getPeerCertificate().subject.CN });

test.for([
  ['a path', { path: fileURLToPath(sample('ca.pem')) }],
  ['DER bytes', await readFile(sample('ca.der'))],
  ['PKCS#7 as PEM', sampleText('bundle.p7b')],
  ['PKCS#7 as DER', sample('bundle.p7c')],
  ['a list', [authority.cert, sample('ca.der')]],
  ['indented text', ca.replace(/^/gm, '   ')],
  ['one line', ca.replaceAll('\n', ' ')],
  ['escaped line ends', JSON.stringify(ca)],
])('trusts an authority from %s', async ([, given], { net, serve }) => {
  const server = await serve({ body: 'ok' }, sampleServer);

  expect(await net.get(server.url, { tls: { ca: given, trust: 'none' } }).text()).toBe('ok');
});

test('trusts a folder, and passes over what else is in it', async ({ net, serve, folder }) => {
  await copyFile(sample('ca.der'), join(folder, 'office.cer'));
  await writeFile(join(folder, 'README'), '0 secrets here');
  await symlink('gone', join(folder, 'dangling.0'));
  await mkdir(join(folder, 'old'));
  const server = await serve({ body: 'ok' }, sampleServer);

  expect(await net.get(server.url, { tls: { ca: { path: folder }, trust: 'none' } }).text()).toBe('ok');
});

test("trusts the system's store only when asked", async ({ net, serve, cleanUp }) => {
  vi.stubEnv('SSL_CERT_FILE', fileURLToPath(sample('ca.pem')));
  vi.stubEnv('SSL_CERT_DIR', '');
  cleanUp(vi.unstubAllEnvs);
  const server = await serve({ body: 'ok' }, sampleServer);

  expect(await net.get(server.url, { tls: { trust: 'system' } }).text()).toBe('ok');
  expect(await codeOf(net.get(server.url, { tls: { trust: 'none' } }))).toBe('TLS_FAILED');
});

test.for([
  ['ec.key', undefined],
  ['ec-key.der', undefined],
  ['ec-encrypted.key', 'çay'],
  ['ec-encrypted.der', 'çay'],
  ['ec-traditional.key', 'çay'],
])('shows a client certificate with the key %s', async ([key, passphrase], { net, serve }) => {
  const server = await serve(tellClient, demanding);
  const tls = { ...trusted.tls, cert: sample('ec.pem'), key: sample(key), passphrase };

  expect(await net.get(server.url, { tls }).text()).toBe('ec');
});

test('finds the key and its certificate in one file, in any order', async ({ net, serve }) => {
  const server = await serve(tellClient, demanding);
  const cert = ca + sampleText('ec.key') + sampleText('ec.pem');

  expect(await net.get(server.url, { tls: { ...trusted.tls, cert } }).text()).toBe('ec');
});

test.for([
  ['rsa-rc2.p12', 'secret', 'rsa'],
  ['ec-rc2.p12', 'çay', 'ec'],
  ['ec-aes.p12', 'çay', 'ec'],
  ['ec-aes.p12', 'çay'.normalize('NFD'), 'ec'],
  ['ec-mixed.p12', 'çay', 'ec'],
  ['ec-open.p12', undefined, 'ec'],
])('shows the client certificate in %s', async ([file, passphrase, name], { net, serve }) => {
  const server = await serve(tellClient, demanding);

  expect(await net.get(server.url, { tls: { ...trusted.tls, pfx: sample(file), passphrase } }).text()).toBe(name);
});

test('does not trust the authority that comes in a PKCS#12 file', async ({ net, serve }) => {
  const server = await serve({}, sampleServer);

  expect(await codeOf(net.get(server.url, { tls: { pfx: sample('ec-open.p12') } }))).toBe('TLS_FAILED');
});

const cert = sample('ec.pem');

test.for([
  ['the passphrase is wrong', { pfx: sample('rsa-rc2.p12'), passphrase: 'hunter2' }],
  ['the passphrase is wrong', { pfx: sample('ec-aes.p12'), passphrase: 'hunter2' }],
  ['the passphrase is wrong', { cert, key: sample('ec-encrypted.der'), passphrase: 'hunter2' }],
  ['the passphrase is wrong', { cert, key: sample('ec-traditional.key'), passphrase: 'hunter2' }],
  ['needs a passphrase', { cert, key: sample('ec-encrypted.key') }],
  ['needs a passphrase', { pfx: sample('ec-rc2.p12') }],
  ['cannot be read as PKCS#12', { pfx: cert }],
  ['is not the key of', { cert, key: authority.key }],
  ['holds no private key', { cert }],
  ['needs "tls.cert"', { key: authority.key }],
  ['pass { path }', { ca: './hunter2.pem' }],
  ['ENOENT', { ca: sample('missing.pem') }],
  ['holds no certificate', { ca: sample('ec.key') }],
  ['is cut short', { ca: ca.slice(0, 200) }],
  ['damaged certificate', { ca: ca.replace(/\n.*\n/, '\n') }],
  ['names no cipher', { ciphers: 'NONSENSE' }],
  ['no peer could pass', { pins: [] }],
  ['"sha256/"', { pins: ['abc'] }],
  ['is above', { minVersion: 'TLSv1.3', maxVersion: 'TLSv1.2' }],
  ['must be a host name', { servername: 'https://example.test' }],
  ['64 digits', { accept: [{ reason: 'expired', certificate: 'AB:CD' }] }],
])('says "%s" (%#)', async ([message, tls], { net, serve }) => {
  const server = await serve({}, { tls: true });

  const error = await failure((async () => net.get(server.url, { tls }))());

  expect([error.code, error.message]).toEqual(['INVALID_REQUEST', expect.stringContaining(message)]);
  expect(error.message).not.toContain('hunter2');
});
