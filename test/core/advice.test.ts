import { expect, failure, test } from '../support/fixtures.ts';

test.for([
  [{ redirect: 'follow' }, /'safe'.*or a function/],
  [{ method: 'PUT' }, /net\.request/],
])('tells what to do about %j', async ([options, advice], { net }) => {
  expect((await failure(net.get('data:,', options))).message).toMatch(advice);
});

test('tells that a signal is no default', ({ net }) => {
  expect(() => net.extend({ signal: AbortSignal.abort() })).toThrow('only for a single request');
});

test('tells what to do about a Request, and about a host with no scheme', async ({ net }) => {
  expect((await failure(net.request(new Request('data:,')))).message).toContain('net.fetch');
  expect((await failure(net.get('localhost:3000/x'))).message).toContain('put a scheme');
});
