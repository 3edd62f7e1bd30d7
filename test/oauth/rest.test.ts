import { createClient } from '@netyard/rest';
import { expect } from '../support/fixtures.ts';
import { test } from './provider.ts';

test("an account's auth serves a REST client", async ({ net, provider, createAccount }) => {
  const account = await createAccount();
  await account.link();

  const client = createClient(net, { baseUrl: provider.origin, auth: account.auth });

  expect(await client.get(new URL(provider.me).pathname)).toEqual({ sub: 'ada' });
});
