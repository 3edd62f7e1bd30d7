import { startExample } from '../support/example.ts';
import { expect, vi } from '../support/fixtures.ts';
import { test } from './provider.ts';

test('the login example asks once, and remembers', async ({ provider, browse, folder, cleanUp }) => {
  vi.stubEnv('TOKEN_KEY', 'a passphrase');
  cleanUp(vi.unstubAllEnvs);
  const run = () => startExample('oauth-login', provider.origin, 'app', provider.me, `${folder}/tokens.json`);

  const first = run();
  await vi.waitUntil(() => first.lines.length > 0, { timeout: 25_000 });
  await browse(first.lines[0].split(' ').at(-1));

  expect(await first.ended).toMatchObject({ code: 0, lines: [expect.any(String), '{"sub":"ada"}'] });
  expect(await run().ended).toEqual({ code: 0, lines: ['{"sub":"ada"}'], errors: '' });
});
