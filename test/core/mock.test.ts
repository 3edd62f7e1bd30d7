import { createMock, pluginContract } from '@netyard/core/testing';
import { NetworkError } from 'netyard';
import { codeOf, describe, expect, failure, pluginOf, test } from '../support/fixtures.ts';

test('answers in turn through the real stages, and records the requests', async ({ net }) => {
  const mock = createMock().on('PUT https://api.test/me', { status: 503 }, (request) => ({ json: request.json() }));
  net.use(mock.plugin, { replace: true });

  const echoed = await net.put('https://api.test/me', { json: { a: 1 }, retry: { limit: 1, delay: 0 } }).json();

  expect(echoed).toEqual({ a: 1 });
  expect(mock.requests.map(({ method }) => method)).toEqual(['PUT', 'PUT']);
});

test('fails as told, and on a request that no rule matches', async ({ net }) => {
  net.use(createMock().on(/slow/, new NetworkError('TIMEOUT', 'too slow')).plugin, { replace: true });

  expect(await codeOf(net.get('https://api.test/slow'))).toBe('TIMEOUT');
  expect((await failure(net.get('https://api.test/other'))).message).toContain('no answer for GET');
});

describe('the contract suite', () => {
  const mock = createMock({ schemes: ['mock'] });
  let count = 0;
  const serve = (body) => {
    const url = `mock://a/${count++}`;
    mock.on(url, ({ method }) => (method === 'GET' || method === 'HEAD' ? { body } : { status: 405 }));
    return url;
  };
  for (const { name, run } of pluginContract({ plugins: () => [mock.plugin], serve })) test(name, run);

  test('catches a plugin that drops a byte', async () => {
    let content = new Uint8Array();
    const faulty = pluginOf('bad', { target: 'local' }, () => ({ status: 200, body: content.subarray(1) }));
    const [first] = pluginContract({
      plugins: () => [faulty],
      serve(bytes) {
        content = bytes;
        return 'bad:a';
      },
    });

    await expect(first.run()).rejects.toThrow('length is wrong');
  });
});
