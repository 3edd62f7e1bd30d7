import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parsePage, ROOT, readManual, readPage } from './pages.ts';

const INLINE_CODE = /`[^`]*`/g;
const LINK_TARGET = /(?:\]\(|^\[[^\]]+\]:\s*|\b(?:src|href)=")([^\s)"]+)/g;

function relativeLinksOf({ prose }) {
  const links = prose.flatMap(({ line, text }) =>
    Array.from(text.replace(INLINE_CODE, '').matchAll(LINK_TARGET), ([, target]) => ({ line, target })),
  );
  return links.filter(({ target }) => !URL.canParse(target));
}

/** As GitHub makes them: without punctuation, and numbered from the second use of a heading. */
function anchorsOf({ prose }) {
  const headings = prose.flatMap(({ text }) => /^#+ (.+)/.exec(text.toLowerCase())?.[1] ?? []);
  const slugs = headings.map((heading) => heading.replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-'));
  return slugs.map((slug, index) => {
    const earlierUses = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlierUses === 0 ? slug : `${slug}-${earlierUses}`;
  });
}

function resolves(target, page) {
  const [file, anchor] = target.split('#').map(decodeURIComponent);
  if (file === '') return anchorsOf(page).includes(anchor);
  const path = join(dirname(page.path), file);
  if (path.startsWith('..') || !existsSync(join(ROOT, path))) return false;
  return anchor === undefined || anchorsOf(readPage(path)).includes(anchor);
}

function brokenLinksOf(page) {
  const broken = relativeLinksOf(page).filter(({ target }) => !resolves(target, page));
  return broken.map(({ line, target }) => `${page.path}:${line}: ${target}`);
}

test('every relative link of the manual leads to a file, and every anchor to a heading', () => {
  expect(readManual().flatMap(brokenLinksOf)).toEqual([]);
});

test('a missing file or heading is reported by page and line', () => {
  const lines = [
    '# The `file:` scheme',
    '[good](#the-file-scheme), [good](requests.md#retry), [good](https://example.com/), `[code](none.md)`',
    '[bad](none.md), ![bad](none.svg)',
    '[bad](#none), [bad](requests.md#none)',
  ];
  expect(brokenLinksOf(parsePage('docs/faulty.md', lines.join('\n')))).toEqual([
    'docs/faulty.md:3: none.md',
    'docs/faulty.md:3: none.svg',
    'docs/faulty.md:4: #none',
    'docs/faulty.md:4: requests.md#none',
  ]);
});
