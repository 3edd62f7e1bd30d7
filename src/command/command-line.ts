import { parseArgs } from 'node:util';
import { usageFailure } from './failure.ts';
import { type Action, FLAG_GROUPS, FLAGS, type Flag, type FlagName, type Flags } from './flags.ts';

/** One flag as it was given. An operand is the value of a `url`, and a switch has an empty one. */
export interface Argument {
  readonly name: FlagName;
  readonly value: string;
}

export interface CommandLine {
  readonly action: Action;
  readonly flags: Flags;
  /** For the flags whose order among each other counts, as with `-o` and `-O`. */
  readonly sequence: readonly Argument[];
}

const NAMED_ACTIONS: readonly Action[] = ['connect', 'listen', 'schemes'];

const PARSER_OPTIONS = Object.fromEntries(
  Object.entries<Flag>(FLAGS).map(([name, { short, value }]) => {
    const type: 'boolean' | 'string' = value === undefined ? 'boolean' : 'string';
    return [name, short === undefined ? { type } : { type, short }];
  }),
);

export function parseCommandLine(args: readonly string[]): CommandLine {
  // Strict parsing would refuse a value that starts with a dash, as in `-d -1`, which curl takes.
  const { tokens } = parseArgs({ args: [...args], options: PARSER_OPTIONS, strict: false, tokens: true });
  const firstOperand = tokens.find((token) => token.kind === 'positional');
  const action = NAMED_ACTIONS.find((name) => name === firstOperand?.value) ?? 'fetch';
  const sequence = tokens.flatMap((token): Argument[] => {
    if (token.kind === 'option') return [checkFlag(token, action)];
    const isUrl = token.kind === 'positional' && (token !== firstOperand || action === 'fetch');
    return isUrl ? [{ name: 'url', value: token.value }] : [];
  });
  return { action, flags: flagsIn(sequence), sequence };
}

function checkFlag(token: { name: string; rawName: string; value: string | undefined }, action: Action): Argument {
  const { name, rawName, value } = token;
  const group = FLAG_GROUPS.find(({ flags }) => Object.hasOwn(flags, name));
  if (group === undefined) throw usageFailure(`there is no option ${rawName}`);
  const takesValue = group.flags[name]?.value !== undefined;
  if (takesValue && value === undefined) throw usageFailure(`${rawName} needs a value`);
  if (!takesValue && value !== undefined) throw usageFailure(`${rawName} takes no value`);
  if (!group.actions.includes(action)) {
    throw usageFailure(`${rawName} does not go with ${action === 'fetch' ? 'a request' : `netyard ${action}`}`);
  }
  return { name: name as FlagName, value: value ?? '' };
}

function flagsIn(sequence: readonly Argument[]): Flags {
  const switches: Record<string, true> = {};
  const values: Record<string, string[]> = {};
  for (const { name, value } of sequence) {
    if ('value' in FLAGS[name]) {
      values[name] ??= [];
      values[name].push(value);
    } else {
      switches[name] = true;
    }
  }
  return { ...switches, ...values };
}
