import { randomUUID } from 'node:crypto';
import { cacheStoreContract } from '@netyard/core/testing';
import { redisStore } from '@netyard/redis';
import { afterAll, describe, onTestFinished, test } from 'vitest';
import { CLIENTS, startRedis } from '../support/redis.ts';

const redis = await startRedis();
afterAll(redis.kill);

describe.each([
  ['node-redis', { RESP: 2 }],
  ['node-redis', { RESP: 3, keyPrefix: 'app[1]:' }],
  ['ioredis', {}],
  ['ioredis', { keyPrefix: 'app[1]:', enableAutoPipelining: true }],
])('the store contract through %s with %j', (library, options) => {
  const cases = cacheStoreContract(async () => {
    const { client, close } = await CLIENTS[library](redis.port, options);
    onTestFinished(close);
    return redisStore(client, { prefix: `${randomUUID()}:`, timeout: 20_000 });
  });
  for (const { name, run } of cases) test(name, run);
});
