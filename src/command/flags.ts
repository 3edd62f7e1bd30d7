export interface Flag {
  readonly short?: string;
  /** What the help calls its value. A flag without one is a switch. */
  readonly value?: string;
  readonly summary: string;
}

/** Every flag, by its long name. The parser, the help and the type `Flags` all follow from this table. */
export const FLAGS = {
  request: { short: 'X', value: 'METHOD', summary: 'Use this method' },
  header: { short: 'H', value: 'LINE', summary: 'Send "Name: value", or each line of @FILE' },
  data: { short: 'd', value: 'DATA', summary: 'POST this form data, or that in @FILE (@- is stdin)' },
  include: { short: 'i', summary: 'Write the status and headers before the body' },
  head: { short: 'I', summary: 'Ask for the status and headers only, and write them' },
  output: { short: 'o', value: 'FILE', summary: 'Write to this file; give one for each URL' },
  verbose: { short: 'v', summary: 'Show each request and response on stderr' },
  help: { short: 'h', summary: 'Show this help' },
  version: { short: 'V', summary: 'Show the version' },
} as const satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

/** The flags that were given. One with a value has all of its values, in order. */
export type Flags = {
  readonly [Name in FlagName]?: (typeof FLAGS)[Name] extends { value: string } ? readonly string[] : true;
};
