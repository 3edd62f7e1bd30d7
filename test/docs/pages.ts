import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const pathsIn = (folder) => readdirSync(join(ROOT, folder)).map((name) => join(folder, name));

export const PACKAGE_FOLDERS = ['core', ...pathsIn('plugins'), ...pathsIn('addons')].filter((folder) =>
  existsSync(join(ROOT, folder, 'package.json')),
);

/** Every page of the manual. A package that has no README makes it throw. */
export function readManual() {
  const readmes = [...PACKAGE_FOLDERS, 'examples'].map((folder) => join(folder, 'README.md'));
  const pages = [...pathsIn('.'), ...pathsIn('docs')].filter((path) => path.endsWith('.md'));
  return [...pages, ...readmes].map(readPage);
}

export function readPage(path) {
  return parsePage(path, readFileSync(join(ROOT, path), 'utf8'));
}

/** Splits Markdown into its fenced `blocks` and its lines of `prose`. Each knows the `line` that it starts on. */
export function parsePage(path, markdown) {
  const page = { path, blocks: [], prose: [] };
  let block = null;
  for (const [index, text] of markdown.split(/\r?\n/).entries()) {
    const [, fence, language] = /^\s*(`{3,}|~{3,})\s*(\w*)/.exec(text) ?? [];
    if (block && text.trim().startsWith(block.fence)) block = null;
    else if (block) block.code += `${text}\n`;
    else if (fence) {
      block = { fence, language, line: index + 2, code: '' };
      page.blocks.push(block);
    } else page.prose.push({ line: index + 1, text });
  }
  if (block) throw new Error(`${path}:${block.line - 1}: the code block is never closed`);
  return page;
}
