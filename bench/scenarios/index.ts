import type { AnyScenario } from '../scenario.ts';
import { diskHits, memoryHits } from './cache-hits.ts';
import { http2Gets, httpsGets } from './encrypted-gets.ts';
import { largeDownload } from './large-download.ts';
import { tcpMessages, udpMessages, wsMessages } from './messages.ts';
import { smallGets } from './small-gets.ts';

/** By the name that `--scenario` takes, in the order they run. */
export const SCENARIOS: Readonly<Record<string, AnyScenario>> = {
  'small-gets': smallGets,
  'https-gets': httpsGets,
  'http2-gets': http2Gets,
  'large-download': largeDownload,
  'memory-hits': memoryHits,
  'disk-hits': diskHits,
  'tcp-messages': tcpMessages,
  'udp-messages': udpMessages,
  'ws-messages': wsMessages,
};
