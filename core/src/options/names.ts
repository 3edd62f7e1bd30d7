import { SHARED_OPTION_NAMES } from './settings.ts';
import type { ChannelOptions, ManagerOptions, RequestOptions, SharedOptions } from './types.ts';

type OwnName<Options> = Exclude<keyof Options, keyof SharedOptions>;

export const REQUEST_OPTION_NAMES: ReadonlySet<string> = new Set<OwnName<RequestOptions>>([
  'method',
  'query',
  'body',
  'json',
  'form',
  'multipart',
  'spool',
  'signal',
  'tag',
  'onProgress',
]);

export const CHANNEL_OPTION_NAMES: ReadonlySet<string> = new Set<OwnName<ChannelOptions>>(['query', 'signal', 'tag']);

export const MANAGER_OPTION_NAMES: ReadonlySet<string> = new Set<OwnName<ManagerOptions>>([
  'plugins',
  'queue',
  'cache',
  'cookies',
  'hsts',
  'lookup',
  'services',
]);

/** A plugin's options go under its name, so these names are not for plugins that take any. */
export const RESERVED_OPTION_NAMES: ReadonlySet<string> = new Set([
  ...SHARED_OPTION_NAMES,
  ...REQUEST_OPTION_NAMES,
  ...MANAGER_OPTION_NAMES,
]);
