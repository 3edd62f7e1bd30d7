import { memoryStore, OAuthError } from '@netyard/oauth';
import { codeOf, expect, failure } from '../support/fixtures.ts';
import { eventsOf } from './fixtures.ts';
import { CLIENT_SECRET, test } from './provider.ts';

test('links by authorization code with PKCE, from discovery on', async ({ net, provider, createAccount }) => {
  const account = await createAccount();
  const events = eventsOf(account);
  const paths = [];
  net.on('start', ({ url }) => paths.push(new URL(url).pathname));
  expect(account.linked).toBe(false);

  await account.link();

  expect(await net.get(provider.me, { auth: account.auth }).json()).toEqual({ sub: 'ada' });
  expect([account.linked, events]).toEqual([true, ['link']]);
  expect(account.tokens).toMatchObject({ scope: 'openid', extra: { id_token: expect.any(String) } });
  expect(paths).toEqual(['/.well-known/openid-configuration', '/token', '/me']);
});

test('links with endpoints alone, though the server names its issuer', async ({ provider, createAccount }) => {
  const endpoints = { authorization: `${provider.url}auth`, token: `${provider.url}token` };
  const account = await createAccount({ issuer: undefined, endpoints });

  await account.link();

  expect(provider.grants).toEqual(['authorization_code']);
});

test('a user who says no is ACCESS_DENIED', async ({ provider, createAccount }) => {
  provider.consents = false;
  const account = await createAccount();
  const events = eventsOf(account);

  const error = await failure(account.link());

  expect(error).toBeInstanceOf(OAuthError);
  expect([error.code, error.reason, events]).toEqual(['ACCESS_DENIED', 'access_denied', ['failure']]);
});

test('links by device code', async ({ net, provider, createAccount }) => {
  const codes = [];
  const account = await createAccount({ grant: 'device-code', onDeviceCode: (code) => codes.push(code) });

  await account.link();

  expect(codes.map(({ userCode, url }) => [userCode.length, url.pathname])).toEqual([[9, '/device']]);
  expect(await net.get(provider.me, { auth: account.auth }).json()).toEqual({ sub: 'ada' });
});

test.for(['basic', 'post'])(
  'gets one token by client credentials (%s) for the first calls, with no link()',
  async (method, { net, serve, provider, createAccount }) => {
    const api = await serve(async ({ headers }) => {
      const token = await provider.oidc.ClientCredentials.find(headers.authorization.slice('Bearer '.length));
      return { body: token.scope };
    });
    const client = { clientId: method, clientSecret: CLIENT_SECRET, clientAuthentication: method };
    const { auth } = await createAccount({
      ...client,
      grant: 'client-credentials',
      scope: 'reports',
      origins: [api.url],
    });

    const scopes = await Promise.all([1, 2].map(() => net.get(api.url, { auth }).text()));

    expect([scopes, provider.grants]).toEqual([['reports', 'reports'], ['client_credentials']]);
  },
);

test('a wrong client secret is named as invalid_client', async ({ createAccount }) => {
  const account = await createAccount({ grant: 'client-credentials', clientId: 'basic', clientSecret: 'wrong' });

  expect(await failure(account.link())).toMatchObject({ code: 'AUTH_REQUIRED', reason: 'invalid_client' });
});

test('ten calls with an expired token share one refresh, and the new tokens are stored', async ({
  net,
  provider,
  createAccount,
}) => {
  const first = await createAccount();
  await first.link();
  const store = memoryStore({ ...first.tokens, expiresAt: 1 });
  const account = await createAccount({ store });

  const users = await Promise.all(
    Array.from({ length: 10 }, () => net.get(provider.me, { auth: account.auth }).json()),
  );

  expect(users).toEqual(Array(10).fill({ sub: 'ada' }));
  expect(provider.grants).toEqual(['authorization_code', 'refresh_token']);
  expect(store.load()).toEqual(account.tokens);
  expect(store.load().refreshToken).not.toBe(first.tokens.refreshToken);
});

test('ten calls that each get a 401 share one refresh', async ({ net, provider, createAccount }) => {
  const account = await createAccount();
  await account.link();
  await (await provider.oidc.AccessToken.find(account.tokens.accessToken)).destroy();

  await Promise.all(Array.from({ length: 10 }, () => net.get(provider.me, { auth: account.auth }).json()));

  expect(provider.grants).toEqual(['authorization_code', 'refresh_token']);
});

test('unlink revokes the tokens, so a copy of them is dead too', async ({ net, provider, createAccount }) => {
  const store = memoryStore();
  const account = await createAccount({ store });
  await account.link();
  const copy = await createAccount({ store: memoryStore(account.tokens) });
  const events = [account, copy].map(eventsOf);

  await account.unlink();

  expect(await codeOf(net.get(provider.me, { auth: account.auth }))).toBe('AUTH_REQUIRED');
  expect((await failure(net.get(provider.me, { auth: copy.auth }))).reason).toBe('invalid_grant');
  expect([store.load(), account.linked, copy.linked]).toEqual([undefined, false, false]);
  expect(events).toEqual([['unlink requested'], ['unlink expired']]);
});
