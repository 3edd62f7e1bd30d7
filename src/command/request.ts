import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import type { RequestOptions } from '../index.ts';
import { EXIT } from './exit-codes.ts';
import { Failure, reasonOf, usageFailure } from './failure.ts';
import type { Flags } from './flags.ts';
import { VERSION } from './help.ts';

/** A header without a value is one that is not to be sent. */
type Header = readonly [name: string, value: string | undefined];

const DEFAULT_HEADERS: readonly Header[] = [
  ['User-Agent', `netyard/${VERSION}`],
  ['Accept', '*/*'],
];
const FORM_TYPE: Header = ['Content-Type', 'application/x-www-form-urlencoded'];

/** The http plugin puts these back when they are missing, so the nearest to removing one is a value that says nothing. */
const NEUTRAL_VALUES: ReadonlyMap<string, string> = new Map([
  ['user-agent', ''],
  ['accept-encoding', 'identity'],
]);

/** What the flags say about the request, which is the same for every URL. */
export async function requestOptions(flags: Flags): Promise<RequestOptions> {
  if (flags.head && flags.data) throw usageFailure('-I asks for HEAD and -d for POST: choose one');
  const given = await readHeaders(flags.header ?? []);
  const body = flags.data && (await readData(flags.data));
  const defaults = body ? [...DEFAULT_HEADERS, FORM_TYPE] : DEFAULT_HEADERS;
  const givenNames = new Set(given.map(([name]) => name.toLowerCase()));
  const headers = [...defaults.filter(([name]) => !givenNames.has(name.toLowerCase())), ...given];
  return { method: flags.request?.at(-1) ?? impliedMethod(flags), headers, body };
}

function impliedMethod({ head, data }: Flags): string {
  if (head) return 'HEAD';
  return data ? 'POST' : 'GET';
}

async function readHeaders(values: readonly string[]): Promise<Header[]> {
  const headers: Header[] = [];
  for (const value of values) {
    const text = await readValue(value);
    const lines = value.startsWith('@') ? text.split(/[\r\n]+/).filter((line) => /[^ \t]/.test(line)) : [text];
    headers.push(...lines.map(parseHeader));
  }
  return headers;
}

/** As in curl, "Name:" removes a header and "Name;" sends it empty. */
function parseHeader(line: string): Header {
  const [, name, separator, rest = ''] = /^([^:;]+)([:;])[ \t]*(.*)$/s.exec(line) ?? [];
  // The line stays out of the message: it may hold a secret.
  if (name === undefined || (separator === ';' && rest !== '')) throw usageFailure('-H takes "Name: value"');
  if (separator === ';') return [name, ''];
  return [name, rest === '' ? NEUTRAL_VALUES.get(name.toLowerCase()) : rest];
}

/** As in curl, the pieces are joined by "&", and a file loses its line ends. */
async function readData(values: readonly string[]): Promise<Uint8Array> {
  const pieces: string[] = [];
  for (const value of values) {
    const text = await readValue(value);
    pieces.push(value.startsWith('@') ? text.replace(/[\r\n]/g, '') : text);
  }
  return Buffer.from(pieces.join('&'), 'latin1');
}

/** A flag's value, or what its "@FILE" or "@-" holds, with one character for each byte so that none is changed. */
async function readValue(value: string): Promise<string> {
  if (!value.startsWith('@')) return Buffer.from(value).toString('latin1');
  const path = value.slice(1);
  try {
    return (await (path === '-' ? buffer(process.stdin) : readFile(path))).toString('latin1');
  } catch (error) {
    throw new Failure(EXIT.cannotRead, `cannot read ${path === '-' ? 'standard input' : path}: ${reasonOf(error)}`);
  }
}
