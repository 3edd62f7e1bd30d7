import type { Scenario, Work } from '../scenario.ts';
import { repeated } from '../work.ts';

const BODY_BYTES = 1024;

function gets(fetcher: typeof fetch, url: string): Work {
  return repeated(6, BODY_BYTES, async () => (await (await fetcher(url)).arrayBuffer()).byteLength);
}

export const fetchGets: Scenario<string> = {
  title: '1 KiB GETs through net.fetch, six at a time',
  unit: 'requests',
  processes: 'long-lived',
  reference: 'fetch',
  targets: { netyard: { minRatio: 1.5 } },

  async setUp() {
    const { urls, stop } = await (await import('../file-server.ts')).serveFiles({ small: BODY_BYTES });
    return { setting: `${urls.http}small`, stop };
  },

  contenders: {
    netyard: async (url) => gets((await import('netyard')).createManager().fetch, url),
    fetch: async (url) => gets(fetch, url),
  },
};
