import { TerminalFilter } from '../../src/command/display/terminal.ts';
import { expect } from '../support/fixtures.ts';
import { test } from './process.ts';

const ON_A_TERMINAL = { env: { NODE_OPTIONS: '--import=data:text/javascript,process.stdout.isTTY=true' } };

test('-v shows each hop on standard error, and leaves the body alone', async ({ netyard, serve }) => {
  const server = await serve([
    { status: 303, headers: { location: '/next' } },
    { headers: { 'X-Answer': '42' }, body: 'hi' },
  ]);

  const { stdout, stderr } = await netyard(['--verbose', '-L', '-H', 'X-Question: 1', '-d', 'abc', server.url]);

  expect(stdout).toBe('hi');
  expect(stderr.split('\n').filter((line) => /^\*|http| X-[QA]|location/i.test(line))).toEqual([
    `> POST ${server.url}`,
    '> X-Question: 1',
    '* a body of 3 bytes',
    '< HTTP/1.1 303 See Other',
    '< location: /next',
    `> GET ${server.url}next`,
    '> X-Question: 1',
    '< HTTP/1.1 200 OK',
    '< X-Answer: 42',
    expect.stringMatching(/^\* http.*next took [\d.]+ ms: start [\d.]+, .*wait [\d.]+, receive [\d.]+$/),
  ]);
});

test('-v and errors show no secret', async ({ netyard, serve }) => {
  const server = await serve([
    { status: 307, headers: { location: '/next?signature=hunter2', 'set-cookie': 'id=hunter2' } },
    { status: 401, headers: { 'www-authenticate': 'Bearer realm="shop"', link: '</a?token=hunter2>; rel=next' } },
  ]);
  const lines = ['Authorization: Bearer hunter2', 'Cookie: a=hunter2', 'X-Api-Key: hunter2', 'Referer: /?key=hunter2'];
  const url = `http://ada:hunter2@127.0.0.1:${server.port}/?token=hunter2`;

  const { stderr } = await netyard(['-vfL', ...lines.flatMap((line) => ['-H', line]), '-d', 'pin=hunter2', url]);

  expect(stderr).toContain('> Authorization: ***\n');
  expect(stderr).toContain('< www-authenticate: Bearer realm="shop"\n');
  expect(stderr).toMatch(/^netyard: .*signature=\*\*\* .*401/m);
  expect(stderr).not.toContain('hunter2');
});

test('a server cannot put control characters into -v or an error', async ({ netyard, serveRaw }) => {
  const head = 'HTTP/1.1 500 a\x1b[2Jb\r\nX-A: \u009b31m \u202e é\r\nContent-Length: 0\r\n\r\n';
  const server = await serveRaw((socket) => socket.write(head));

  const { code, stderr } = await netyard(['-vf', server.url]);

  expect(code).toBe(22);
  expect(stderr).toContain('< X-A: \\x9b31m \\u202e é\n');
  expect(stderr.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
});

test('an error stays on one line whatever it quotes', async ({ netyard }) => {
  const { stderr } = await netyard(['-d', '@a\nb\x1b', 'data:,']);

  expect(stderr).toBe('netyard: cannot read a\\x0ab\\x1b: no such file or directory\n');
});

test('a body reaches a terminal with its control characters spelt out, unless -o - asks', async ({ netyard }) => {
  const url = 'data:,a%1B[2J%09b%0D%0A';

  expect((await netyard([url], ON_A_TERMINAL)).stdout).toBe('a\\x1b[2J\tb\r\n');
  expect((await netyard(['-o', '-', url], ON_A_TERMINAL)).stdout).toBe('a\x1b[2J\tb\r\n');
});

test('what a terminal gets does not depend on where the chunks end', () => {
  const filter = new TerminalFilter();

  const pieces = Array.from(Buffer.from('é\r\n\u009bover\rwrite\r'), (byte) => filter.push(Uint8Array.of(byte)));

  expect(Buffer.concat([...pieces, filter.end()]).toString()).toBe('é\r\n\\x9bover\\x0dwrite\\x0d');
});
