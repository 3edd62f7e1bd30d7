import type { AnyScenario } from '../scenario.ts';
import { diskHits, memoryHits } from './cache-hits.ts';
import { largeDownload } from './large-download.ts';
import { smallGets } from './small-gets.ts';

/** By the name that `--scenario` takes, in the order they run. */
export const SCENARIOS: Readonly<Record<string, AnyScenario>> = {
  'small-gets': smallGets,
  'large-download': largeDownload,
  'memory-hits': memoryHits,
  'disk-hits': diskHits,
};
