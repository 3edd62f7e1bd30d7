import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { LOOPBACK, startDaemon } from './daemon.ts';
import { until } from './fixtures.ts';

/** Starts Debian's redis-server. `restart` brings it back on its port, with what `saved` gave or else empty. */
export async function startRedis() {
  let port: number;
  let daemon: Awaited<ReturnType<typeof startDaemon>>;
  let pid: number | undefined;

  async function start(snapshot?: Buffer) {
    daemon = await startDaemon({
      program: 'redis-server',
      debianPackage: 'redis-server',
      ports: port === undefined ? ['redis'] : [],
      async configure({ folder, ports }) {
        port ??= ports.redis;
        if (snapshot) await writeFile(join(folder, 'dump.rdb'), snapshot);
        const settings = { bind: LOOPBACK, port, dir: folder, pidfile: join(folder, 'pid'), save: '' };
        return Object.entries(settings).flatMap(([name, value]) => [`--${name}`, String(value)]);
      },
    });
    const readPid = async () => Number(await readFile(join(daemon.folder, 'pid'), 'utf8').catch(() => ''));
    await until(readPid, 'Redis to write its process id');
    pid = await readPid();
  }

  async function kill() {
    if (pid !== undefined) process.kill(pid, 'SIGKILL');
    pid = undefined;
    await daemon.stop();
  }

  await start();
  return {
    port,
    kill,
    restart: start,
    /** The file that the last `SAVE` wrote. */
    saved: () => readFile(join(daemon.folder, 'dump.rdb')),
    freeze: () => process.kill(pid, 'SIGSTOP'),
    thaw: () => process.kill(pid, 'SIGCONT'),
  };
}

const RECONNECT_MS = 20;
const ignore = () => {};

/** By library, a function that connects. These clients queue commands for as long as Redis is away. */
export const CLIENTS = {
  async 'node-redis'(port, options = {}) {
    const socket = { host: LOOPBACK, port, reconnectStrategy: RECONNECT_MS };
    const client = await createClient({ socket, ...options })
      .on('error', ignore)
      .connect();
    return { client, close: () => client.destroy() };
  },
  async ioredis(port, options = {}) {
    const patient = { retryStrategy: () => RECONNECT_MS, maxRetriesPerRequest: null, lazyConnect: true };
    const client = new Redis({ host: LOOPBACK, port, ...patient, ...options }).on('error', ignore);
    await client.connect();
    return { client, close: () => client.disconnect() };
  },
};

/** Adds fixtures: a `redis` of the test's own, `connect` for a client of `library`, and an `admin` to look with. */
export function withRedis(test, library) {
  const connecting = (open, redis, cleanUp) => async (options?) => {
    const { client, close } = await open(redis.port, options);
    cleanUp(close);
    return client;
  };
  return test.extend({
    redis: async ({ cleanUp }, use) => {
      const redis = await startRedis();
      cleanUp(redis.kill);
      await use(redis);
    },
    connect: ({ redis, cleanUp }, use) => use(connecting(CLIENTS[library], redis, cleanUp)),
    admin: async ({ redis, cleanUp }, use) => use(await connecting(CLIENTS.ioredis, redis, cleanUp)()),
  });
}

export const HEAD = { status: 200, statusText: 'OK', headers: [], vary: [], requestedAt: 1, receivedAt: 2 };

export async function put(store, key, body = 'body') {
  const writer = await store.put(key, HEAD);
  await writer.write(Buffer.from(body));
  await writer.commit();
}

/** How a GET was answered, and with what. */
export async function fetched(net, url) {
  const reply = await net.get(url);
  return [reply.cache, await reply.text()];
}
