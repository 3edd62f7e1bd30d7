import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, parse } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { parsePage, ROOT, readManual } from './pages.ts';

function samplesOf({ path, blocks }) {
  return blocks.filter(({ language }) => /^(ts|typescript)$/.test(language)).map((block) => ({ path, ...block }));
}

/** Runs the compiler once, with the workspace's settings and each sample as a module. */
function compile(samples) {
  const folder = mkdtempSync(join(tmpdir(), 'netyard-samples-'));
  const configuration = {
    extends: join(ROOT, 'tsconfig.check.json'),
    compilerOptions: { rootDir: parse(ROOT).root, moduleDetection: 'force' },
    include: ['*.mts', ...['core', 'plugins/*', 'addons/*'].map((path) => join(ROOT, path, 'src/**/*.d.ts'))],
  };
  try {
    symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(configuration));
    for (const [index, { code }] of samples.entries()) writeFileSync(join(folder, `sample-${index}.mts`), code);
    const parameters = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--pretty', 'false'];
    const { error, stdout, stderr } = spawnSync(process.execPath, parameters, { cwd: folder, timeout: 170_000 });
    if (error) throw error;
    return `${stdout}${stderr}`;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Gives the compiler's complaints, each with the page and line that it is about. */
function complaintsAbout(samples) {
  const output = compile(samples).replace(/^sample-(\d+)\.mts\((\d+),\d+\)/gm, (_place, index, line) => {
    const sample = samples[index];
    return `${sample.path}:${sample.line + Number(line) - 1}`;
  });
  return output.split(/\n(?=\S)/).filter((complaint) => complaint.trim() !== '');
}

const FAULTY_PAGE = `# Faulty

~~~ts
import { createManager } from 'netyard';

const net = createManager({ retries: 2 });
await net.close();
~~~

~~~ts
await net.close();
~~~
`;

const isPlanted = (complaint) => complaint.startsWith('faulty.md:');
const samples = readManual().flatMap(samplesOf);
let complaints = [];

beforeAll(() => {
  complaints = complaintsAbout([...samples, ...samplesOf(parsePage('faulty.md', FAULTY_PAGE))]);
}, 180_000);

test('every sample of the manual compiles', () => {
  expect(samples.map(({ path }) => path)).toEqual(
    expect.arrayContaining(['README.md', join('core', 'README.md'), join('docs', 'requests.md')]),
  );
  expect(complaints.filter((complaint) => !isPlanted(complaint))).toEqual([]);
});

test('a wrong option, and a name that only another sample has, are reported by page and line', () => {
  expect(complaints.filter(isPlanted)).toEqual([
    expect.stringMatching(/^faulty\.md:6: .*'retries' does not exist/),
    expect.stringMatching(/^faulty\.md:11: .*Cannot find name 'net'/),
  ]);
});
