import { parseArgs } from 'node:util';
import { usageFailure } from './failure.ts';
import { FLAGS, type Flag, type FlagName, type Flags } from './flags.ts';

export interface CommandLine {
  readonly flags: Flags;
  /** The arguments that belong to no flag. */
  readonly operands: readonly string[];
}

const PARSER_OPTIONS = Object.fromEntries(
  Object.entries<Flag>(FLAGS).map(([name, { short, value }]) => {
    const type: 'boolean' | 'string' = value === undefined ? 'boolean' : 'string';
    return [name, short === undefined ? { type } : { type, short }];
  }),
);

export function parseCommandLine(args: readonly string[]): CommandLine {
  // Strict parsing would refuse a value that starts with a dash, as in `-d -1`, which curl takes.
  const { tokens, positionals } = parseArgs({ args: [...args], options: PARSER_OPTIONS, strict: false, tokens: true });
  const switches: Record<string, true> = {};
  const values: Record<string, string[]> = {};
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value } = token;
    checkFlag(name, rawName, value);
    if (value === undefined) switches[name] = true;
    else values[name] = [...(values[name] ?? []), value];
  }
  return { flags: { ...switches, ...values }, operands: positionals };
}

function checkFlag(name: string, spelling: string, value: string | undefined): void {
  if (!Object.hasOwn(FLAGS, name)) throw usageFailure(`there is no option ${spelling}`);
  const flag: Flag = FLAGS[name as FlagName];
  if (flag.value !== undefined && value === undefined) throw usageFailure(`${spelling} needs a value`);
  if (flag.value === undefined && value !== undefined) throw usageFailure(`${spelling} takes no value`);
}
