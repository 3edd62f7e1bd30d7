import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import { oauth2 } from '@netyard/oauth';
import Provider from 'oidc-provider';
import { test as base, vi } from '../support/fixtures.ts';
import { listen } from '../support/servers.ts';

export const CLIENT_SECRET = 'p@ss word:+&%';
const signingKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });

const service = { client_secret: CLIENT_SECRET, grant_types: ['client_credentials'], response_types: [] };
const configuration = {
  clients: [
    {
      client_id: 'app',
      application_type: 'native',
      token_endpoint_auth_method: 'none',
      redirect_uris: ['http://127.0.0.1/callback'],
      grant_types: ['authorization_code', 'refresh_token', 'urn:ietf:params:oauth:grant-type:device_code'],
    },
    { ...service, client_id: 'basic' },
    { ...service, client_id: 'post', token_endpoint_auth_method: 'client_secret_post' },
  ],
  scopes: ['openid', 'offline_access', 'reports'],
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    deviceFlow: { enabled: true },
    revocation: { enabled: true },
  },
  issueRefreshToken: () => true,
  // Each refresh token works once, and a second use ends the whole grant.
  rotateRefreshToken: true,
  findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  jwks: { keys: [signingKey] },
  cookies: { keys: ['for tests'] },
  ttl: Object.fromEntries(
    'AccessToken ClientCredentials DeviceCode Grant IdToken Interaction RefreshToken Session'
      .split(' ')
      .map((name) => [name, 3600]),
  ),
};

/** oidc-provider on loopback, with a user who consents unless `consents` is set to false. `/me` is its API. */
async function startProvider() {
  const server = await listen(createServer());
  const oidc = new Provider(server.origin, configuration);
  const provider = { ...server, oidc, me: `${server.url}me`, consents: true, grants: [] };
  oidc.on('grant.success', (context) => provider.grants.push(context.oidc.params.grant_type));
  const handle = oidc.callback();
  server.server.on('request', async (request, response) => {
    if (!request.url.startsWith('/interaction/')) return handle(request, response);
    if (!provider.consents) return oidc.interactionFinished(request, response, { error: 'access_denied' });
    const { params } = await oidc.interactionDetails(request, response);
    const grant = new oidc.Grant({ accountId: 'ada', clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    const result = { login: { accountId: 'ada' }, consent: { grantId: await grant.save() } };
    await oidc.interactionFinished(request, response, result);
  });
  return provider;
}

export const test = base.extend({
  provider: async ({ cleanUp }, use) => {
    // oidc-provider warns of each default that is not meant for production.
    for (const level of ['info', 'warn']) vi.spyOn(console, level).mockImplementation(() => {});
    cleanUp(vi.restoreAllMocks);
    const provider = await startProvider();
    cleanUp(provider.close);
    await use(provider);
  },

  /** Opens a page as a browser would: it keeps cookies, follows redirects, and submits the forms that it finds. */
  browse: ({ createNet }, use) =>
    use(async (url) => {
      const browser = createNet({ cookies: true, throwOnStatus: false });
      let page = await browser.get(url).text();
      for (let forms = 0; forms < 3 && page.includes('<form'); forms++) {
        const action = new URL(/action="([^"]*)"/.exec(page)[1], url);
        const form = [...page.matchAll(/name="(\w+)" value="([^"]*)"/g)].map(([, name, value]) => [name, value]);
        page = await browser.post(action, { form }).text();
      }
      return page;
    }),

  /** Makes an account at the provider. */
  createAccount: ({ net, provider, browse }, use) =>
    use((options) =>
      oauth2(net, {
        issuer: provider.origin,
        clientId: 'app',
        scope: ['openid'],
        origins: [provider.origin],
        openBrowser: browse,
        ...options,
      }),
    ),
});
