import { fileURLToPath } from 'node:url';
import { createClient } from '@netyard/rest';
import { afterAll } from 'vitest';
import { z } from 'zod';
import { collect, numbers } from '../rest/api.ts';
import { LOOPBACK, startDaemon } from '../support/daemon.ts';
import { codeOf, describe, expect, failure, test } from '../support/fixtures.ts';

const APP = fileURLToPath(new URL('../support/django-app.py', import.meta.url));

const django = await startDaemon({
  program: 'env',
  debianPackage: 'coreutils',
  ports: ['http'],
  // Debian's own Python has its packages. Another may come first in the PATH.
  configure: ({ folder, ports }) => ['/usr/bin/python3', APP, folder, `${ports.http}`],
}).catch((cause) => {
  const advice = 'Run: sudo apt-get install python3-djangorestframework python3-django-filters';
  throw new Error(`Django did not start. ${advice}`, { cause });
});
afterAll(django.stop);

const schema = z.object({ id: z.number(), title: z.string(), year: z.number() });
const idsOf = async (books) => (await collect(books)).map(({ id }) => id);

function booksOf(net, style, options) {
  const baseUrl = `http://${LOOPBACK}:${django.ports.http}/${style}`;
  return createClient(net, { baseUrl, convention: 'django', ...options }).resource('books/', { schema });
}

describe.for(['page', 'offset', 'cursor'])('paging by %s', (style) => {
  test('is recognised, and gives whole pages both ways', async ({ net }) => {
    const list = booksOf(net, style).list();
    const pages = await collect(list.pages());

    expect(await idsOf(list)).toEqual(numbers(1, 24));
    expect(pages.map(({ offset }) => offset)).toEqual([0, 5, 10, 15, 20]);
    expect(pages[0]).toMatchObject({ total: style === 'cursor' ? undefined : 23, previous: undefined });
    expect(pages[4].envelope.next).toBeNull();
    const back = await list.page(pages[4].previous);
    expect([back.items, back.offset]).toEqual([pages[3].items, style === 'cursor' ? undefined : 15]);
  });

  test('can be set, with a page size that the server caps', async ({ net }) => {
    const list = booksOf(net, style, { paging: style }).list({ pageSize: 15 });

    expect((await collect(list.pages())).map(({ items }) => items.length)).toEqual([10, 10, 3]);
    expect(await idsOf(list.range(19, 22))).toEqual([20, 21, 22]);
  });

  test('sorts and filters on every page', async ({ net }) => {
    const books = booksOf(net, style);
    const newest = books.list({ sort: '-year', filter: { year: { gte: 2012 } } });

    expect(await idsOf(newest)).toEqual(numbers(12, 24).reverse());
    expect(await idsOf(books.list({ filter: { year: { in: [2003, 2009] } } }))).toEqual([3, 9]);
  });

  test('gives a range, skipping pages where it can', async ({ net }) => {
    let calls = 0;
    const count = (request, next) => {
      calls++;
      return next(request);
    };
    const list = booksOf(net, style, { interceptors: [count] }).list();

    expect([await idsOf(list.range(16, 19)), calls]).toEqual([[17, 18, 19], style === 'cursor' ? 4 : 2]);
    expect(await idsOf(list.range(21, 99))).toEqual([22, 23]);
    expect(await idsOf(list.range(40))).toEqual([]);
  });
});

test('creates, changes and removes a book, and reads why one is refused', async ({ net }) => {
  const books = booksOf(net, 'page');

  const { id } = await books.create({ title: 'Çay', year: 1990 });
  await books.update(id, { year: 1991 });
  expect(await books.get(id)).toEqual({ id, title: 'Çay', year: 1991 });
  const refusal = await failure(books.replace(id, { title: 'No year' }));
  expect([refusal.status, refusal.body]).toEqual([400, { year: ['This field is required.'] }]);
  await books.remove(id);
  expect(await codeOf(books.get(id))).toBe('NOT_FOUND');
});
