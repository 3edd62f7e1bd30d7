import { memoryStore, oauth2 } from '@netyard/oauth';
import { test as base } from '../support/fixtures.ts';

export const json = (value, status = 200) => ({
  status,
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(value),
});

export const fieldsOf = (request) => Object.fromEntries(new URLSearchParams(request.text));

export const FRESH = json({ access_token: 'new-access', refresh_token: 'new-refresh', expires_in: 3600 });
export const OLD = { accessToken: 'old-access', refreshToken: 'old-refresh' };
export const EXPIRED = { ...OLD, expiresAt: 1 };

/** Lists an account's events as they come. */
export function eventsOf(account) {
  const events = [];
  for (const name of ['link', 'failure', 'refresh', 'unlink', 'warning']) {
    account.on(name, ({ reason }) => events.push(reason ? `${name} ${reason}` : name));
  }
  return events;
}

export const test = base.extend({
  /** An account with `tokens`, a server that follows `script`, and an API that takes only the token of `FRESH`. */
  setUp: ({ net: defaultNet, serve }, use) =>
    use(async ({ net = defaultNet, script = FRESH, tokens = undefined, apiScript = undefined, ...options } = {}) => {
      const server = await serve(script);
      const guard = ({ headers }) => (headers.authorization === 'Bearer new-access' ? { body: 'ok' } : { status: 401 });
      const api = await serve(apiScript ?? guard);
      const names = ['token', 'authorization', 'deviceAuthorization', 'revocation'];
      const endpoints = Object.fromEntries(names.map((name) => [name, server.url + name]));
      const store = options.store ?? memoryStore(tokens);
      const account = await oauth2(net, { clientId: 'app', endpoints, origins: [api.origin], store, ...options });
      const call = (more) => net.request(api.url, { auth: account.auth, ...more }).text();
      return { server, api, store, account, call, events: eventsOf(account) };
    }),
});
