import { inspect } from 'node:util';
import { createClient, RestError } from '@netyard/rest';
import * as v from 'valibot';
import { z } from 'zod';
import { codeOf, expect, failure } from '../support/fixtures.ts';
import { json, test, typed } from './api.ts';

test('a resource maps its verbs to methods, and nests with escaped parameters', async ({ api }) => {
  const { client, requests } = await api(json({ id: 1 }), { headers: { 'x-app': 'a' }, auth: { bearer: 't' } });
  const books = client.resource('/authors/{author}/books', { params: { author: 'a/b ç?#' } });

  expect(await books.get('50%')).toEqual({ id: 1 });
  await books.create({ title: 'A' });
  await books.update(1, { title: 'B' });
  await books.replace(1, { title: 'C' });
  expect(await books.remove(1)).toBeUndefined();
  await books.resource('{x}', 'reviews/').get(7n);

  const stem = '/v1/authors/a%2Fb%20%C3%A7%3F%23/books';
  expect(requests.map(({ method, url, text }) => `${method} ${url} ${text}`.trim())).toEqual([
    `GET ${stem}/50%25`,
    `POST ${stem} {"title":"A"}`,
    `PATCH ${stem}/1 {"title":"B"}`,
    `PUT ${stem}/1 {"title":"C"}`,
    `DELETE ${stem}/1`,
    `GET ${stem}/%7Bx%7D/reviews/7/`,
  ]);
  expect(requests[1].headers).toMatchObject({
    'x-app': 'a',
    authorization: 'Bearer t',
    'content-type': 'application/json',
    accept: 'application/json, */*;q=0.5',
  });
});

test('an id that would name another resource is refused unsent', async ({ api }) => {
  const { client, requests } = await api({});
  for (const id of ['', '.', '..', undefined, null, {}, Number.NaN, '\ud800']) {
    expect(await codeOf(client.resource('books').remove(id))).toBe('INVALID_REQUEST');
  }
  expect(requests).toEqual([]);
});

test('a path with a colon or leading slashes stays under the base URL', async ({ api }) => {
  const { client, urls } = await api({});
  await client.get('books:search');
  await client.get('//books');
  expect(urls()).toEqual(['/v1/books:search', '/v1/books']);
});

test('a wrong option is named', async ({ api, net }) => {
  const { client } = await api({});
  const messageOf = async (options) => (await failure(client.get('books/{id}', options))).message;

  expect(await messageOf({})).toContain('{id}');
  expect(await messageOf({ params: { id: 1, di: 2 } })).toContain('"di"');
  expect(await messageOf({ params: { id: 1 }, schema: {} })).toContain('"schema"');
  expect(await messageOf({ params: { id: 1 }, shema: {} })).toContain('"shema"');
  expect(() => createClient(net, { baseUrl: 'v1' })).toThrow('"baseUrl"');
  expect(() => client.list('books', { paging: { style: 'pages' } })).toThrow('"paging.style"');
  expect(() => client.list('books', { pageSize: 0 })).toThrow('"pageSize"');
  expect(() => client.list('books').range(5, 2)).toThrow('"end"');
});

test('an option that would have no effect is refused unsent', async ({ api, net }) => {
  const { client, origin, requests } = await api({});
  const books = client.resource('books');
  const schema = z.object({});
  const misuses = [
    ['baseUrl', () => client.resource('books', { baseUrl: `${origin}/v2` })],
    ['baseUrl', () => client.get('books', { baseUrl: `${origin}/v2` })],
    ['throwOnStatus', () => createClient(net, { baseUrl: origin, throwOnStatus: false })],
    ['throwOnStatus', () => client.get('books', { throwOnStatus: false })],
    ['method', () => client.list('books', { method: 'POST' }).all()],
    ['paging', () => client.get('books', { paging: 'page' })],
    ['schema', () => books.get(1, { schema })],
    ['schema', () => books.list({ schema })],
    ['body', () => books.update(1, {}, { body: {} })],
  ];

  for (const [name, misuse] of misuses) {
    const error = await failure((async () => misuse())());
    expect([error.code, error.message]).toEqual(['INVALID_REQUEST', expect.stringContaining(`"${name}"`)]);
  }
  expect(requests).toEqual([]);
});

test('an auth stage signs each call, and request gives the headers', async ({ api }) => {
  const authenticate = (request, next) => next(request.with({ headers: { authorization: 'Signed' } }));
  const { client, requests } = await api(json(1, { location: '/v1/books/1' }, 201), { auth: { authenticate } });

  const { data, reply } = await client.request('POST', 'books', { body: {} });

  expect([data, reply.status, reply.headers.get('location')]).toEqual([1, 201, '/v1/books/1']);
  expect(requests[0].headers.authorization).toBe('Signed');
});

test.for([202, 204])('%i with a JSON type and no body is undefined, schema or not', async (status, { api }) => {
  const { client } = await api(typed('application/json', undefined, status));
  expect(await client.get('jobs', { schema: z.object({}) })).toBeUndefined();
  expect(await client.post('jobs')).toBeUndefined();
});

test('malformed JSON is BAD_CONTENT, and so is an empty 200 where a schema wants a value', async ({ api }) => {
  const { client } = await api([typed('application/json', '{"a":'), typed('application/json', '')]);
  expect(await codeOf(client.get('a'))).toBe('BAD_CONTENT');
  expect(await codeOf(client.get('a', { schema: z.object({}) }))).toBe('BAD_CONTENT');
});

const schemas = {
  zod: z.object({ authors: z.array(z.object({ born: z.number().transform(String) })) }),
  valibot: v.objectAsync({ authors: v.array(v.object({ born: v.pipe(v.number(), v.transform(String)) })) }),
};

test.for(Object.keys(schemas))('%s gives its value, or names the field but not its content', async (name, { api }) => {
  const bad = { authors: [{ born: 'secret' }] };
  const { client } = await api([json({ authors: [{ born: 1 }] }), json(bad), json([{ authors: [] }, bad])]);
  const books = client.resource('books', { schema: schemas[name] });

  expect(await books.get(1)).toEqual({ authors: [{ born: '1' }] });
  const error = await failure(books.get(1));
  expect(error).toMatchObject({ code: 'BAD_CONTENT', message: expect.stringContaining('"authors.0.born"') });
  expect([error.issues.length, error.body]).toEqual([1, bad]);
  expect(inspect(error)).not.toContain('secret');
  expect((await failure(books.list().all())).message).toMatch(/^item 1 from .*"authors.0.born"/);
});

test('problem details are read, without members of the wrong type', async ({ api }) => {
  const problem = { type: '/kinds/stock', title: 'Out of\nstock', status: 409, detail: 5, left: 0 };
  const { client, origin } = await api(typed('application/problem+json', JSON.stringify(problem), 409));

  const error = await failure(client.post('orders'));

  expect(error).toBeInstanceOf(RestError);
  expect(error).toMatchObject({ code: 'BAD_STATUS', status: 409, message: expect.stringMatching(/: Out of stock$/) });
  expect(error.problem).toEqual({ type: `${origin}/kinds/stock`, title: problem.title, status: 409, left: 0 });
});

test('problem details are read from XML', async ({ api }) => {
  const body = '<problem xmlns="urn:ietf:rfc:7807"><title>No</title><status>403</status></problem>';
  const { client } = await api(typed('application/problem+xml', body, 403));
  expect((await failure(client.get('a'))).problem).toEqual({ type: 'about:blank', title: 'No', status: 403 });
});

test('an error body is checked, and no fault in it hides the status', async ({ api }) => {
  const script = [json({ reason: 'gone', x: 1 }, {}, 404), json({}, {}, 404), typed('application/json', '<h1>', 404)];
  const { client } = await api(script, { errorSchema: z.object({ reason: z.string() }) });

  const [good, mismatch, broken] = [
    await failure(client.get('a')),
    await failure(client.get('a')),
    await failure(client.get('a')),
  ];

  expect([good.code, good.body, good.issues]).toEqual(['NOT_FOUND', { reason: 'gone' }, undefined]);
  expect([mismatch.code, mismatch.message]).toEqual(['NOT_FOUND', expect.stringContaining('"reason"')]);
  expect([broken.code, broken.body]).toEqual(['NOT_FOUND', '<h1>']);
});
