// Signs in through the browser once, and then calls an API with the tokens that it keeps:
// TOKEN_KEY=passphrase npx tsx examples/oauth-login.ts ISSUER CLIENT_ID API_URL [TOKEN_FILE]
import { fileStore, oauth2 } from '@netyard/oauth';
import { createManager } from 'netyard';

const [issuer = '', clientId = '', apiUrl = '', tokenFile = 'tokens.json'] = process.argv.slice(2);

await using net = createManager();
const account = await oauth2(net, {
  issuer,
  clientId,
  scope: ['openid', 'offline_access'],
  origins: [apiUrl],
  store: fileStore(tokenFile, { key: process.env.TOKEN_KEY ?? '' }),
  openBrowser: (url) => console.log(`To sign in, open ${url}`),
});

if (!account.linked) await account.link();
console.log(await net.get(apiUrl, { auth: account.auth }).text());
