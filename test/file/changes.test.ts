import { randomBytes } from 'node:crypto';
import { appendFileSync, renameSync, rmSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { describe, expect, failure } from '../support/fixtures.ts';
import { LARGE_BYTES, LONG_AGO, test } from './files.ts';

const content = randomBytes(LARGE_BYTES);
const FIRST_BYTES = 1000;

function replace(path) {
  writeFileSync(`${path}.new`, randomBytes(LARGE_BYTES));
  renameSync(`${path}.new`, path);
}

describe.each([
  ['that keeps its descriptor', false],
  ['that had to give up its descriptor', true],
])('a half-read reply %s', (_name, isEvicted) => {
  async function readAcross(change, net, files) {
    const url = files.write('a', content);
    utimesSync(files.path('a'), LONG_AGO, LONG_AGO);
    const reply = await net.get(url);
    await reply.readInto(new Uint8Array(FIRST_BYTES));
    const others = await Promise.all(Array.from({ length: isEvicted ? 60 : 0 }, () => net.get(url)));
    await Promise.all(others.map((other) => other.cancel()));
    change(files.path('a'));
    return reply.bytes();
  }

  const harmless = [
    ['left alone', () => {}],
    ['appended to', (path) => appendFileSync(path, 'another line\n')],
  ];
  const fatal = [
    ['cut short', (path) => truncateSync(path, 5000)],
    ['rewritten at the same size', (path) => writeFileSync(path, randomBytes(LARGE_BYTES))],
    ['rewritten at a larger size', (path) => writeFileSync(path, randomBytes(LARGE_BYTES + 1))],
  ];
  (isEvicted ? fatal : harmless).push(['replaced', replace], ['deleted', (path) => rmSync(path)]);

  test.for(harmless)('gives the announced bytes of a file that is %s', async ([, change], { net, files }) => {
    expect(content.subarray(FIRST_BYTES).equals(await readAcross(change, net, files))).toBe(true);
  });

  test.for(fatal)('fails if the file is %s', async ([, change], { net, files }) => {
    const error = await failure(readAcross(change, net, files));
    expect(error).toMatchObject({ code: 'IO_FAILED', message: expect.stringContaining('changed before it was read') });
  });
});
