import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chmodSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { describe, expect, until } from '../support/fixtures.ts';
import { LARGE_BYTES, openIn, test } from './files.ts';

/** Runs `job(net, url)` against the build, in a process that may hold 256 descriptors, and gives its result. */
async function inLimitedProcess(job, files, options = {}) {
  const script = `
    import { createManager } from 'netyard';
    const net = createManager({ file: ${JSON.stringify(options)} });
    const url = (name) => ${JSON.stringify(files.url('.'))} + '/' + name;
    console.log(JSON.stringify(await (${job})(net, url)));`;
  const command = ['-c', 'ulimit -n 256 && exec "$@"', 'sh', process.execPath, '--input-type=module', '-e', script];
  const { stdout, stderr } = await promisify(execFile)('sh', command, {
    cwd: new URL('../..', import.meta.url),
    timeout: 110_000,
  });
  // Node warns here of a descriptor that was left to the garbage collector.
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

describe.each([
  ['without a root', false],
  ['within a root', true],
])('with 256 descriptors, %s', { timeout: 120_000 }, (_name, isConfined) => {
  const run = (job, files) =>
    inLimitedProcess(job, files, { writable: true, root: isConfined ? files.path('.') : undefined });

  test('reads 10,000 files at once', async ({ files }) => {
    const names = Array.from({ length: 10_000 }, (_, index) => String(index));
    for (const name of names) files.write(`box/${name}`, name);
    const job = (net, url) =>
      Promise.all(Array.from({ length: 10_000 }, (_, index) => net.get(url(`box/${index}`)).text()));

    expect(await run(job, files)).toEqual(names);
  });

  test('holds 600 large replies unread, and then reads them all', async ({ files }) => {
    files.write('box/a', '0123456789'.repeat(10_000));
    async function job(net, url) {
      const replies = await Promise.all(Array.from({ length: 600 }, () => net.get(url('box/a'))));
      const texts = await Promise.all(replies.map((reply) => reply.text()));
      return texts.filter((text) => text === '0123456789'.repeat(10_000)).length;
    }

    expect(await run(job, files)).toBe(600);
  });

  test('copies 300 large files at once', async ({ files }) => {
    const content = randomBytes(100_000);
    files.write('box/a', content);
    async function job(net, url) {
      const copy = async (_, index) => net.put(url(`box/${index}`), { body: (await net.get(url('box/a'))).stream() });
      return (await Promise.all(Array.from({ length: 300 }, copy))).length;
    }

    expect(await run(job, files)).toBe(300);
    expect(files.names('box').filter((name) => content.equals(readFileSync(files.path(`box/${name}`))))).toHaveLength(
      301,
    );
  });

  test('exits with a reply unread and the manager open', async ({ files }) => {
    files.write('a', randomBytes(LARGE_BYTES));
    expect(await run(async (net, url) => (await net.get(url('a'))).status, files)).toBe(200);
  });

  test('answers 403 where the system denies access', async ({ files }) => {
    for (const [name, mode] of Object.entries({ open: 0o444, locked: 0o000 })) {
      files.write(name, 'old');
      chmodSync(files.path(name), mode);
    }
    chmodSync(files.path('.'), 0o777);
    async function job(net, url) {
      await net.head(url('open'));
      // Permissions do not bind the superuser.
      if (process.getuid() === 0) process.setuid(65_534);
      const calls = [net.get(url('open')), net.get(url('locked')), net.put(url('open'), { body: 'new' })];
      return Promise.all(calls.map((call) => call.text().catch((error) => error.code)));
    }

    expect(await run(job, files)).toEqual(['old', 'ACCESS_DENIED', 'ACCESS_DENIED']);
  });
});

describe.runIf(process.platform === 'linux')('the descriptor of a large reply', () => {
  test.for([
    ['read to its end', ({ reply }) => reply.bytes()],
    ['read to its last byte', ({ reply }) => reply.readInto(new Uint8Array(LARGE_BYTES))],
    ['cancelled', ({ reply }) => reply.cancel()],
    ['cancelled during a read', ({ reply }) => Promise.allSettled([reply.peek(), reply.cancel()])],
    ['aborted', ({ controller }) => controller.abort()],
    ['left to a manager that closes', ({ net }) => net.close()],
  ])('is closed when the reply is %s', async ([, finish], { net, files, folder }) => {
    const controller = new AbortController();
    const reply = await net.get(files.write('a', randomBytes(LARGE_BYTES)), { signal: controller.signal });
    expect(openIn(folder)).toEqual([files.path('a')]);

    await finish({ reply, controller, net });
    await until(() => openIn(folder).length === 0);
    await reply.cancel();
  });

  test('is closed, and its place free again, whenever a call is aborted', async ({ net, files, folder }) => {
    const url = files.write('a', randomBytes(LARGE_BYTES));
    for (let round = 0; round < 200; round++) {
      const controller = new AbortController();
      const outcome = net
        .get(url, { signal: controller.signal, file: { root: folder } })
        .bytes()
        .catch((error) => error.code);
      for (let turn = 0; turn < round % 40; turn++) await new Promise(setImmediate);
      controller.abort();
      expect(await outcome).toBeOneOf(['ABORTED', expect.any(Uint8Array)]);
    }

    expect(await net.get(url).bytes()).toHaveLength(LARGE_BYTES);
    await until(() => openIn(folder).length === 0);
  });
});
