import { basename } from 'node:path';
import type { MultipartPart } from 'netyard';
import { usageFailure } from '../failure.ts';
import { readInput } from '../input.ts';
import { regularFileSize } from './upload.ts';

const FIELD = /^([^=]+)=([@<]?)(.*)$/s;
/** A semicolon ends the content only where an attribute follows, or where quotes say so. */
const CONTENT = /^(?:"((?:[^"\\]|\\.)*)"|(.*?))(?=; *(?:type|filename)=|$)/s;
const ATTRIBUTE = /; *(type|filename)=(?:"((?:[^"\\]|\\.)*)"|(.*?))(?=; *(?:type|filename)=|$)/gs;

/** One `-F`: `name=text`, `name=@file` to attach a file, or `name=<file` for its content, then `;type=` and `;filename=`. */
export async function partOf(field: string): Promise<MultipartPart> {
  const [, name, source, rest = ''] = FIELD.exec(field) ?? [];
  if (name === undefined) throw usageFailure('-F takes NAME=VALUE, NAME=@FILE or NAME=<FILE');
  const [matched = '', quoted, bare = ''] = CONTENT.exec(rest) ?? [];
  const content = unquoted(quoted) ?? bare;
  const attributes = attributesIn(rest.slice(matched.length));
  if (source === '@') return { name, ...(await attachment(content)), ...attributes };
  return { name, body: source === '<' ? await readInput(content) : content, ...attributes };
}

function attributesIn(text: string): Pick<MultipartPart, 'type' | 'filename'> {
  const matches = text.matchAll(ATTRIBUTE);
  return Object.fromEntries(Array.from(matches, ([, name, quoted, bare]) => [name, unquoted(quoted) ?? bare]));
}

function unquoted(text: string | undefined): string | undefined {
  return text?.replace(/\\(["\\])/g, '$1');
}

/** A regular file is streamed. A pipe cannot be read again for another URL or a redirect, so it is kept in memory. */
async function attachment(path: string): Promise<MultipartPart> {
  const { default: mime } = await import('mime/lite');
  const content = (await regularFileSize(path)) === undefined ? { body: await readInput(path) } : { path };
  return { ...content, filename: basename(path), type: mime.getType(path) ?? 'application/octet-stream' };
}
