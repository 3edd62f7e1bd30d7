import { pac } from '@netyard/pac';
import { trusted } from '../support/certificates.ts';
import { expect, failure } from '../support/fixtures.ts';
import { deadProxy, lookupOf, test } from '../support/proxies.ts';
import { ask, returning } from './ask.ts';

test.for([
  ['PROXY a:3128; DIRECT', ['http://a:3128', 'direct']],
  ['  proxy   a:3128 ;direct; ', ['http://a:3128', 'direct']],
  ['HTTPS a:443;HTTP b', ['https://a:443', 'http://b']],
  ['SOCKS5 [::1]:1080; SOCKS a:1080; SOCKS4 b', ['socks5h://[::1]:1080', 'socks4://a:1080', 'socks4://b']],
  ['PROXY http://a:3128/; PROXY https://b', ['http://a:3128', 'https://b']],
])('reads the answer "%s"', async ([answer, routes]) => {
  expect(await ask(pac(returning(JSON.stringify(answer))))).toEqual(routes);
});

test('routes calls as the script says, past a dead proxy', async ({ createNet, serve, serveProxy }) => {
  const [server, proxy] = [await serve({ body: 'ok' }, { tls: true }), await serveProxy('socks5h')];
  const outside = `PROXY ${new URL(await deadProxy()).host}; SOCKS5 127.0.0.1:${proxy.port}`;
  const net = createNet({ ...trusted, proxy: pac(returning(`isPlainHostName(host) ? "${outside}" : "DIRECT"`)) });

  await net.get(server.url).text();
  await net.get(`https://localhost:${server.port}/`).text();

  expect(proxy.requests.map(({ host }) => host)).toEqual(['localhost']);
});

test.for([
  ['https://a.test:8443/private?token=1#part', 'https://a.test:8443/'],
  ['wss://a.test/private?token=1', 'wss://a.test/'],
  ['http://ada:secret@a.test/page?q=1#part', 'http://a.test/page?q=1'],
])('shows the script %s as %s', async ([url, shown]) => {
  expect(await ask(pac(returning(`url === "${shown}" && host === "a.test" && "DIRECT"`)), url)).toEqual(['direct']);
});

test.for([
  ['a syntax error', '\n\nfunction FindProxyForURL( {', /line 3.*SyntaxError/],
  ['a login page in its place', '<html>\n<body>Log in</body>', /SyntaxError/],
  ['no function', 'var a = 1;\nvar b = 2;', /no FindProxyForURL/],
  ['an exception', returning('missing()'), /line 1.*missing/],
  ['no answer', returning(''), /returned no string/],
  ['null for an answer', returning('null'), /returned no string/],
  ['an empty answer', returning('" ; "'), /no route/],
  ['a misspelt entry', returning('"PROXI a:1; DIRECT"'), /PROXI a:1/],
  ['a bad port', returning('"PROXY a:99999; DIRECT"'), /a:99999/],
  ['a huge answer', returning('"DIRECT;".repeat(1e4)'), /more than 4096/],
  ['an endless recursion', returning('FindProxyForURL()'), /stack/],
  ['endless lookups', returning('dnsResolve(Math.random() + ".test")'), /more than 32 names/],
  ['a hunger for memory', 'const all = [];\nfor (;;) all.push(new ArrayBuffer(1e6));', /out of memory/],
])('fails, and does not go direct, for %s', async ([, script, message], { net, serve }) => {
  const server = await serve();

  const error = await failure(net.get(server.url, { proxy: pac(script, { lookup: lookupOf(), timeout: 20_000 }) }));

  expect(error).toMatchObject({ code: 'PROXY_FAILED', message: expect.stringMatching(message) });
  expect(server.connections).toBe(0);
});

test.for([
  'for (;;) try { for (;;); } catch {}',
  '/(a+)+$/.test("a".repeat(99) + "b")',
  'shExpMatch("a".repeat(999), "*a".repeat(30) + "b")',
  'Array.prototype.indexOf.call({ length: 2 ** 53 }, 1)',
  'throw { toJSON() { for (;;); } }',
])('stops %s, and answers the next question', async (endless) => {
  const script = `function FindProxyForURL(url, host) { if (host === "bad.test") { ${endless} } return "DIRECT" }`;
  const hook = pac(script, { timeout: 700 });

  const [bad, good] = [failure(ask(hook, 'http://bad.test/')), ask(hook)];

  expect((await bad).message).toContain('did not finish within 700 ms');
  expect(await good).toEqual(['direct']);
});

test('gives a script as much memory as the option says', async () => {
  const script = returning('new ArrayBuffer(40e6) && "DIRECT"');

  expect(await ask(pac(script, { timeout: 20_000 }))).toEqual(['direct']);
  expect((await failure(ask(pac(script, { timeout: 20_000, maxMemoryBytes: 2 ** 25 })))).message).toContain(
    'out of memory',
  );
});

test('shows a script nothing of Node', async () => {
  const found = 'dnsResolve.constructor("return [typeof process, typeof require, typeof fetch]")().join(".")';

  expect(await ask(pac(returning(`"PROXY " + ${found}`)))).toEqual(['http://undefined.undefined.undefined']);
});

test.for(['url', '"PROXI ada:secret@a:1"'])('keeps secrets out of the error about the answer %s', async (answer) => {
  expect((await failure(ask(pac(returning(answer)), 'http://a.test/?token=secret'))).message).not.toContain('secret');
});

test.for([
  [''],
  [7],
  ['a.pac', { timeOut: 1 }],
  ['a.pac', { maxMemoryBytes: 1 }],
  ['a.pac', { request: { proxy: 'a' } }],
])('refuses the arguments %j, %j at once', (parameters) => {
  expect(() => pac(...parameters)).toThrow(expect.objectContaining({ code: 'INVALID_REQUEST' }));
});
