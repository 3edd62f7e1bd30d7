import { createClient } from '@netyard/rest';
import { test as base } from '../support/fixtures.ts';

export const json = (value, headers = {}, status = 200) => ({
  status,
  headers: { 'content-type': 'application/json', ...headers },
  body: JSON.stringify(value),
});

export const typed = (type, body, status = 200) => ({ status, headers: { 'content-type': type }, body });

export const queryOf = ({ url }) => Object.fromEntries(new URL(url, 'http://x').searchParams);

export const numbers = (start, end) => Array.from({ length: end - start }, (_, index) => start + index);

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** `api` starts a scripted server, and gives a client of its `/v1` with what the server was asked. */
export const test = base.extend({
  api: ({ net, serve }, use) =>
    use(async (script, options) => {
      const { url, origin, requests } = await serve(script);
      const client = createClient(net, { baseUrl: `${url}v1`, ...options });
      return { client, origin, requests, urls: () => requests.map((request) => decodeURIComponent(request.url)) };
    }),
});
