import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { startDaemon } from '../support/daemon.ts';
import { codeOf, expect, test, until } from '../support/fixtures.ts';
import { startNginx } from '../support/nginx.ts';

test('a missing server fails with the line that installs it', async () => {
  const recipe = { program: 'absent-server', debianPackage: 'absent-package', ports: [], configure: () => [] };

  await expect(startDaemon(recipe)).rejects.toThrow('apt-get install absent-package');
});

test('a server that cannot start fails with its own words', async () => {
  await expect(startNginx({ directives: 'misspelt on;' })).rejects.toThrow('unknown directive "misspelt"');
});

test('stop() leaves no server and no folder', async ({ net }) => {
  const nginx = await startNginx();

  await nginx.stop();

  expect(existsSync(nginx.root)).toBe(false);
  expect(await codeOf(net.get(nginx.urls.http))).toBe('CONNECTION_REFUSED');
});

test('a server ends when the process that started it is killed', async ({ net, cleanUp }) => {
  const script = `
    const { startNginx } = await import(${JSON.stringify(new URL('../support/nginx.ts', import.meta.url))});
    process.send(await startNginx());
  `;
  const parameters = ['--import', 'tsx', '--input-type=module', '--eval', script];
  const owner = spawn(process.execPath, parameters, { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  cleanUp(() => owner.kill());
  const [{ root, urls }] = await once(owner, 'message');
  expect(await codeOf(net.get(`${urls.http}missing`))).toBe('NOT_FOUND');

  owner.kill('SIGKILL');

  await until(() => !existsSync(root));
  expect(await codeOf(net.get(urls.http))).toBe('CONNECTION_REFUSED');
});
