import { createRequire } from 'node:module';
import { FLAGS, type Flag } from './flags.ts';

export const VERSION: string = createRequire(import.meta.url)('../../package.json').version;

export function helpText(): string {
  const rows = Object.entries<Flag>(FLAGS).map(([name, flag]) => ({ usage: usageOf(name, flag), ...flag }));
  const width = Math.max(...rows.map(({ usage }) => usage.length));
  return [
    'Usage: netyard [options] URL...',
    '',
    'Fetches each URL and writes its body to standard output.',
    '',
    ...rows.map(({ usage, summary }) => `  ${usage.padEnd(width)}  ${summary}`),
    '',
    'Redirects are followed, and a status of 400 or more is a failure.',
    'The options and the exit codes mean what they do in curl.',
    '',
  ].join('\n');
}

function usageOf(name: string, { short, value }: Flag): string {
  const names = short === undefined ? `    --${name}` : `-${short}, --${name}`;
  return value === undefined ? names : `${names} ${value}`;
}
