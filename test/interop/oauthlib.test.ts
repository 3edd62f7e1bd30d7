import { spawn } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { memoryStore, oauth1 } from '@netyard/oauth';
import { afterAll } from 'vitest';
import { codeOf, expect, test } from '../support/fixtures.ts';

const { publicKey, privateKey } = generateKeyPairSync('rsa', {
  modulusLength: 2048,
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
});
const GIVEN = { accessToken: 'given', tokenSecret: 'tökén sécret&' };
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const script = fileURLToPath(new URL('../support/oauthlib-provider.py', import.meta.url));
const python = spawn('/usr/bin/python3', [script, publicKey], { stdio: ['ignore', 'pipe', 'inherit'] });
const port = Number(await Promise.race([once(python.stdout, 'data'), once(python, 'exit').then(() => 0)]));
if (!port) throw new Error('the provider did not start. It needs the Debian package python3-oauthlib.');
const base = `http://127.0.0.1:${port}`;
afterAll(() => python.kill());

function createAccount(net, options) {
  return oauth1(net, {
    consumerKey: 'app',
    consumerSecret: 'cönsumer secret&+',
    origins: [base],
    endpoints: { requestToken: `${base}/request`, authorization: `${base}/authorize`, accessToken: `${base}/access` },
    openBrowser: (url) => net.get(url).text(),
    ...options,
  });
}

test.for(['HMAC-SHA1', 'HMAC-SHA256', 'RSA-SHA1', 'RSA-SHA256', 'PLAINTEXT'])(
  'goes through the three legs and calls the API with %s',
  async (signatureMethod, { net }) => {
    const account = await createAccount(net, {
      signatureMethod,
      privateKey,
      realm: 'photos',
      parameters: { mode: 'a b' },
    });

    await account.link();

    expect(account.tokens.extra.screen_name).toBe('ada');
    expect(await net.get(`${base}/photos?size=2`, { auth: account.auth }).text()).toBe('signed');
  },
);

test.for([
  ['repeated, empty and bare fields', '/?b=2&a=1&a=%21&a1=0&c=&d&e==', {}, ''],
  ['spaces, marks and UTF-8', "/a%20b/größe?q=a+b%2Bc*!'()~&näme=%e2%82%ac#part", {}, ''],
  ['a form', '/?a=2', { method: 'POST', form: { a: '1 +', é: '😀' } }, 'a=1+%2B&%C3%A9=%F0%9F%98%80'],
  ['a form from a stream', '/', { method: 'POST', headers: FORM, body: Readable.from(['a=', '1']) }, 'a=1'],
  ['JSON, which is left out', '/', { method: 'POST', json: { a: 'b=c' } }, '{"a":"b=c"}'],
  ['a Host of its own', '/', { headers: { host: 'Photos.test:80' } }, ''],
])('signs %s', async ([, path, options, body], { net }) => {
  const { auth } = await createAccount(net, { store: memoryStore(GIVEN) });

  expect(await net.request(base + path, { auth, ...options }).text()).toBe(`signed ${body}`.trim());
});

test('each hop of a redirect gets a signature of its own', async ({ net, serve }) => {
  const front = await serve({ status: 307, headers: { location: `${base}/moved?a=1` } });
  const { auth } = await createAccount(net, { store: memoryStore(GIVEN), origins: [front.url, base] });

  expect(await net.post(front.url, { auth, form: { b: 2 } }).text()).toBe('signed b=2');
});

test('a wrong secret is refused, in the flow and by the API', async ({ net }) => {
  const account = await createAccount(net, { consumerSecret: 'wrong', store: memoryStore(GIVEN) });

  expect(await codeOf(account.link())).toBe('AUTH_REQUIRED');
  expect(await codeOf(net.get(base, { auth: account.auth }))).toBe('AUTH_REQUIRED');
});

test('a user who says no is ACCESS_DENIED', async ({ net }) => {
  const account = await createAccount(net, { openBrowser: (url) => net.get(`${url}&deny=1`).text() });

  expect(await codeOf(account.link())).toBe('ACCESS_DENIED');
});

test('a server that does not confirm the callback is refused', async ({ net, serve }) => {
  const { url } = await serve({ body: 'oauth_token=a&oauth_token_secret=b' });
  const account = await createAccount(net, { endpoints: { requestToken: url, authorization: url, accessToken: url } });

  expect(await codeOf(account.link())).toBe('PROTOCOL_ERROR');
});
