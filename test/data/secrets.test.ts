import { expect, failure, test } from '../support/fixtures.ts';

test('keeps content with an "@" out of errors', async ({ net }) => {
  const error = await failure(net.get('data:;base64,me@secret!'));
  expect(`${error.message} ${error.url}`).not.toContain('secret');
});
