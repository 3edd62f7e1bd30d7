import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { pac } from '@netyard/pac';
import { trusted } from '../support/certificates.ts';
import { expect, failure, until, vi } from '../support/fixtures.ts';
import { lookupOf, test } from '../support/proxies.ts';
import { runScript } from '../support/script.ts';
import { ask, returning } from './ask.ts';

const DIRECT = returning('"DIRECT"');
const SCRIPT = `// Büro\n${returning('"PROXY a:1"')}\n// the end`;

test.for([
  ['UTF-8', Buffer.from(SCRIPT)],
  ['UTF-8 with a mark and CRLF', Buffer.from(`\ufeff${SCRIPT.replaceAll('\n', '\r\n')}`)],
  ['CR line ends', Buffer.from(SCRIPT.replaceAll('\n', '\r'))],
  ['UTF-16 LE', Buffer.from(`\ufeff${SCRIPT}`, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\ufeff${SCRIPT}`, 'utf16le').swap16()],
  ['Latin-1', Buffer.from(SCRIPT, 'latin1')],
])('reads a file saved in %s', async ([, bytes], { folder }) => {
  const path = join(folder, 'my proxy (#1).pac');
  await writeFile(path, bytes);

  for (const source of [path, pathToFileURL(path), pathToFileURL(path).href]) {
    expect(await ask(pac(source))).toEqual(['http://a:1']);
  }
});

test('reads a data: URL', async () => {
  expect(await ask(pac(`data:application/x-ns-proxy-autoconfig;base64,${btoa(DIRECT)}`))).toEqual(['direct']);
});

test('names a file that is missing', async ({ folder }) => {
  const error = await failure(ask(pac(join(folder, 'gone.pac'))));

  expect(error).toMatchObject({ code: 'PROXY_FAILED', message: expect.stringContaining('gone.pac') });
});

test('fetches once for a burst that holds every slot of the same host', async ({ createNet, serve }) => {
  const server = await serve({ body: DIRECT });
  const net = createNet({ proxy: pac(`${server.url}proxy.pac`), queue: { perHost: 1 } });

  await Promise.all([1, 2, 3].map(() => net.get(server.url).text()));

  expect(server.requests.map(({ url }) => url)).toEqual(['/proxy.pac', '/', '/', '/']);
});

test("fetches with the given options, and not through the environment's proxy", async ({
  serve,
  serveProxy,
  cleanUp,
}) => {
  const [server, proxy] = [await serve({ body: DIRECT }, { tls: true }), await serveProxy()];
  vi.stubEnv('https_proxy', proxy.url);
  cleanUp(vi.unstubAllEnvs);
  const lookup = lookupOf({ localhost: '127.0.0.1' });

  expect(await ask(pac(`https://localhost:${server.port}/`, { request: trusted, lookup }))).toEqual(['direct']);
  expect([proxy.connections, lookup.asked]).toEqual([0, ['localhost']]);
});

test('fails while the script cannot be fetched, and tries again for the next call', async ({ serve }) => {
  const server = await serve([{ status: 503, body: DIRECT }, { body: DIRECT }]);
  const hook = pac(`${server.url}?token=secret`);

  const error = await failure(ask(hook));

  expect(error).toMatchObject({ code: 'PROXY_FAILED', message: expect.stringContaining('503') });
  expect(error.message).not.toContain('secret');
  expect(await ask(hook)).toEqual(['direct']);
});

test('keeps the old script past a broken one, and takes up the next good one', async ({ folder }) => {
  const path = join(folder, 'proxy.pac');
  await writeFile(path, SCRIPT);
  const hook = pac(path, { refresh: Number.MIN_VALUE });
  await ask(hook);

  await writeFile(path, 'function (');
  const warned = once(process, 'warning');
  expect(await ask(hook)).toEqual(['http://a:1']);
  expect((await warned)[0].message).toContain('SyntaxError');

  await writeFile(path, DIRECT);
  await until(async () => (await ask(hook))[0] === 'direct');
});

test('runs from the build, and lets the process end', async () => {
  const program = `import { pac } from '@netyard/pac';
    console.log(...await pac(process.argv[1])({ url: new URL('http://a/'), protocol: 'http', host: 'a' }));`;

  expect(await runScript(program, DIRECT)).toBe('direct');
});
