import { createManager, data, file, http, type Manager, type Plugin, type Stage } from '../index.ts';
import type { Flags } from './flags.ts';
import { headBytes } from './head.ts';
import { verboseStage } from './verbose.ts';

/** The `tag` of each of the command's calls. */
export interface CallRecord {
  /** With `-i` or `-I`, the head of each hop so far. */
  readonly heads: Uint8Array[];
}

const recordHead: Stage = async (request, next) => {
  const response = await next(request);
  (request.tag as CallRecord).heads.push(headBytes(response));
  return response;
};

/** The standard manager, set up as the flags say. */
export function createCommandManager(flags: Flags): Manager {
  const net = createManager({ throwOnStatus: false });
  const stages: Stage[] = [];
  if (flags.include || flags.head) stages.push(recordHead);
  if (flags.verbose) stages.push(verboseStage);
  if (stages.length === 0) return net;
  // An interceptor sees a call only once. Each hop of a redirect is seen by a plugin's own stages.
  for (const plugin of [http(), file(), data()]) net.use(withStages(plugin, stages), { replace: true });
  return net;
}

function withStages(plugin: Plugin, added: readonly Stage[]): Plugin {
  const { stages = [] } = plugin;
  return { ...plugin, stages: (context) => [...(typeof stages === 'function' ? stages(context) : stages), ...added] };
}
