import { setTimeout as sleep } from 'node:timers/promises';
import { answer, codeOf, describe, expect, heldAnswer, outcome, STORES, times, until } from './fixtures.ts';

const STORED = answer('max-age=60');
const sorted = async (pending) => (await Promise.all(pending.map(outcome))).sort();

describe.each(STORES)('in the %s store', (_kind, test) => {
  test('misses at the same time make one request', async ({ net, origin }) => {
    const { url, requests } = await origin(STORED);

    expect(await sorted(times(20, () => net.get(url)))).toEqual([...times(19, () => 'hit stored'), 'miss stored']);
    expect(requests).toHaveLength(1);
  });

  test('a stale entry is revalidated once for all', async ({ net, origin, clock }) => {
    const { url, requests } = await origin([answer('max-age=60', 'stored', { etag: '"v1"' }), { status: 304 }]);
    await net.get(url).text();
    clock.advance(60);

    expect(await sorted(times(3, () => net.get(url)))).toEqual(['hit stored', 'hit stored', 'revalidated stored']);
    expect(requests).toHaveLength(2);
  });

  test('a caller who comes in the middle of the body gets all of it', async ({ net, origin }) => {
    const held = heldAnswer();
    const { url, requests } = await origin([held, STORED]);
    const [first] = await Promise.all([net.get(url), held.start('sto')]);
    (await first.peek()).fill(0);
    first.advance(3);

    const late = await net.get(url);
    await held.end('red');

    expect([await outcome(late), await first.text(), requests.length]).toEqual(['hit stored', 'red', 1]);
  });

  describe.each([
    ['first', 0],
    ['second', 1],
  ])('the %s of two callers', (_name, leaver) => {
    /** The first has reached the server when the second starts. */
    async function startBoth(net, origin, leaverOptions) {
      const held = heldAnswer();
      const server = await origin([held, answer('max-age=60', 'again')]);
      const start = (index) => net.get(server.url, index === leaver ? leaverOptions : {});
      const calls = [start(0)];
      calls[0].catch(() => {});
      await held.arrival;
      calls.push(start(1));
      calls[1].catch(() => {});
      // Looking the entry up takes no longer than this, which starts later and does more.
      await net.get((await origin({})).url).text();
      return { held, url: server.url, leaving: calls[leaver], staying: calls[1 - leaver] };
    }

    test.for([
      ['ABORTED', 'before'],
      ['ABORTED', 'after'],
      ['TIMEOUT', 'before'],
      ['TIMEOUT', 'after'],
    ])('fails alone with %s %s the headers', async ([code, moment], { net, origin }) => {
      const controller = new AbortController();
      const options = code === 'TIMEOUT' ? { timeout: 1000 } : { signal: controller.signal };
      const { held, url, leaving, staying } = await startBoth(net, origin, options);
      if (moment === 'after') await Promise.all([held.start('sto'), staying]);

      controller.abort();
      expect(await codeOf(leaving.text())).toBe(code);
      await held.end(moment === 'after' ? 'red' : 'stored');

      expect([await staying.text(), await outcome(net.get(url))]).toEqual(['stored', 'hit stored']);
    });

    test('may cancel its body', async ({ net, origin }) => {
      const { held, leaving, staying } = await startBoth(net, origin, {});
      await Promise.all([held.start('sto'), staying]);

      expect((await leaving).cache).toBe(leaver === 0 ? 'miss' : 'hit');
      await (await leaving).cancel();
      await held.end('red');

      expect(await staying.text()).toBe('stored');
    });
  });

  test.for(['before', 'after'])(
    'the request ends when all have left %s the headers',
    async (moment, { net, origin }) => {
      const held = heldAnswer();
      const { url } = await origin([held, STORED]);
      const controller = new AbortController();
      const calls = times(3, () => net.get(url, { signal: controller.signal }));
      await (moment === 'before' ? held.arrival : Promise.all([held.start('sto'), ...calls]));

      controller.abort();

      expect(await Promise.all(calls.map((call) => codeOf(call.text())))).toEqual(times(3, () => 'ABORTED'));
      await Promise.all([held.closed, net.idle()]);
      expect(await outcome(net.get(url))).toBe('miss stored');
    },
  );

  test.for(['before', 'after'])('close() %s the headers fails every caller', async (moment, { net, origin }) => {
    const held = heldAnswer();
    const { url } = await origin(held);
    const calls = times(3, () => net.get(url));
    const codes = Promise.all(calls.map((call) => codeOf(call.text())));
    await (moment === 'before' ? held.arrival : Promise.all([held.start('sto'), ...calls]));

    await net.close();

    expect(await codes).toEqual(times(3, () => 'CLOSED'));
  });

  test('a cut body fails every reader', async ({ net, origin }) => {
    const held = heldAnswer();
    const { url } = await origin([held, STORED]);
    const [replies] = await Promise.all([Promise.all(times(3, () => net.get(url))), held.start('sto')]);

    (await held.arrival).destroy();

    for (const reply of replies) expect(await codeOf(reply.text())).toBe('CONNECTION_CLOSED');
    expect(await outcome(net.get(url))).toBe('miss stored');
  });

  test('those who waited for a request that failed try for themselves', async ({ net, origin }) => {
    const { url } = await origin([({ socket }) => void socket.destroy(), STORED]);

    const ends = await Promise.all(
      times(3, () =>
        net
          .get(url)
          .text()
          .catch(({ code }) => code),
      ),
    );

    expect(ends.sort()).toEqual(['CONNECTION_CLOSED', 'stored', 'stored']);
  });

  test.for([
    ['no-store', {}],
    ['no-cache, max-age=60', {}],
    ['max-age=0', {}],
    ['max-age=60', { vary: '*' }],
  ])('a reply with "%s" and %j goes to one caller only', async ([control, headers], { net, origin }) => {
    let count = 0;
    const { url } = await origin(() => answer(control, String(++count), headers));

    expect(await sorted(times(4, () => net.get(url)))).toEqual(['miss 1', 'miss 2', 'miss 3', 'miss 4']);
  });

  test('nobody waits for a URL whose latest reply could not be shared', async ({ net, origin }) => {
    const held = heldAnswer();
    const { url } = await origin([answer('no-store'), held, answer('no-store', 'own')]);
    await net.get(url).text();
    const slow = net.get(url).text();
    await held.arrival;

    expect(await net.get(url).text()).toBe('own');
    await held.end('slow');
    expect(await slow).toBe('slow');
  });

  test.for([
    { cacheMode: 'reload' },
    { cacheMode: 'no-cache' },
    { cacheMode: 'no-store' },
    { method: 'HEAD' },
    { headers: { range: 'bytes=0-1' } },
  ])('a caller with %j does not wait for another', async (options, { net, origin }) => {
    const held = heldAnswer();
    const { url } = await origin([held, { status: 202 }]);
    const slow = net.get(url).text();
    await held.arrival;

    expect((await net.request(url, options)).status).toBe(202);
    await held.end('slow');
    expect(await slow).toBe('slow');
  });

  const THEMES = ['dark', 'light', 'blue', 'dark', 'light', 'blue'];
  const themed = ({ headers }) => answer('max-age=60', headers['x-theme'], { vary: 'x-theme' });
  const readThemes = (net, url) =>
    Promise.all(THEMES.map((theme) => net.get(url, { headers: { 'x-theme': theme } }).text()));

  test('callers whom Vary tells apart make one request for each variant', async ({ net, origin }) => {
    const { url, requests } = await origin(themed);

    expect([await readThemes(net, url), requests.length]).toEqual([THEMES, 3]);
  });

  test('the cache keeps each variant of those that arrive together', async ({ net, origin }) => {
    const responses = [];
    const { url } = await origin((request, response) => {
      const { headers, body } = themed(request);
      responses.push(response);
      response.writeHead(200, headers).write(body);
    });
    const replies = await Promise.all(THEMES.map((theme) => net.get(url, { headers: { 'x-theme': theme } })));

    for (const response of responses) response.end();

    expect(await Promise.all(replies.map((reply) => reply.text()))).toEqual(THEMES);
    expect(await net.cache.stats()).toMatchObject({ entries: 3 });
  });

  describe('while the only slot is taken', () => {
    async function occupy(cachingNet, origin) {
      const net = cachingNet({ queue: { perHost: 1 } });
      const held = heldAnswer();
      const server = await origin((request, response) => (request.url === '/busy' ? held(request, response) : STORED));
      await net.get(`${server.url}known`).text();
      const busy = net.get(`${server.url}busy`).text();
      await held.arrival;
      return { ...server, net, free: () => Promise.all([held.end(), busy]) };
    }

    test('a hit does not wait', async ({ cachingNet, origin }) => {
      const { net, url, free } = await occupy(cachingNet, origin);

      expect(await outcome(net.get(`${url}known`))).toBe('hit stored');
      await free();
    });

    test('the total timeout is paused for all who wait for one request', async ({ cachingNet, origin }) => {
      const { net, url, free } = await occupy(cachingNet, origin);
      const all = sorted(times(3, () => net.get(url, { timeout: 1000 })));

      await sleep(1200);
      expect(net.queue.waiting).toBe(1);
      await free();

      expect(await all).toEqual(['hit stored', 'hit stored', 'miss stored']);
    });

    test('an urgent caller does not wait behind a low priority', async ({ cachingNet, origin }) => {
      const { net, url, requests, free } = await occupy(cachingNet, origin);
      const calls = [];
      for (const [path, priority] of [
        ['a', 'low'],
        ['b', 'normal'],
        ['a', 'high'],
      ]) {
        calls.push(net.get(url + path, { priority }).text());
        await until(() => net.queue.waiting === calls.length);
      }

      await Promise.all([free(), ...calls]);

      expect(requests.slice(2, 4).map((request) => request.url)).toEqual(['/a', '/b']);
    });
  });
});
