import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect } from 'vitest';
import { tool } from './workspace.ts';

async function compile(project, entry, options) {
  const common = { bundle: true, platform: 'node', logLevel: 'silent', entryPoints: [join(project, `${entry}.mts`)] };
  expect((await build({ ...common, ...options })).warnings).toEqual([]);
  return ['node', options.outfile];
}

const EXTENSIONS = { esm: 'mjs', cjs: 'cjs' };

const unbundled = (format) => (project, entry) =>
  compile(project, entry, { format, packages: 'external', outfile: join(project, `built.${EXTENSIONS[format]}`) });

const bundled = (format) => (project, entry, elsewhere) =>
  compile(project, entry, { format, outfile: join(elsewhere, `bundle.${EXTENSIONS[format]}`) });

/** The project declares no "type", so tsx takes its .ts files for CommonJS. */
async function asCommonJs(project, entry) {
  for (const name of (await readdir(project)).filter((name) => name.endsWith('.mts'))) {
    const text = await readFile(join(project, name), 'utf8');
    await writeFile(join(project, name.replace('.mts', '.ts')), text.replaceAll(".mjs'", ".js'"));
  }
  return [tool('tsx'), join(project, `${entry}.ts`)];
}

/** The ways to run a project's program. Each prepares it, and gives the command line. */
export const WAYS = {
  'from import': unbundled('esm'),
  'from require': unbundled('cjs'),
  'under tsx as an ES module': (project, entry) => [tool('tsx'), join(project, `${entry}.mts`)],
  'under tsx as CommonJS': asCommonJs,
  'bundled as esm, far from any node_modules': bundled('esm'),
  'bundled as cjs, far from any node_modules': bundled('cjs'),
};
