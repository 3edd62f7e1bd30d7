import { decodeText, importDependency, NetworkError, type Reply, type RequestOptions } from '@netyard/core';
import { badReply, invalid } from '../error.ts';

export const JSON_TYPE = 'application/json';
const FORM_TYPE = 'application/x-www-form-urlencoded';

type Format = 'JSON' | 'CBOR' | 'XML';

const loadCbor = () => import('./cbor.ts');
const loadXml = () => importDependency(() => import('./xml.ts'));

/** A content type without its parameters. */
export function essenceOf(contentType: string): string {
  return (contentType.split(';', 1)[0] as string).trim().toLowerCase();
}

/** Goes by the subtype or its suffix, so `application/hal+json` is JSON. */
export function formatOf(contentType = ''): Format | undefined {
  return /[/+](json|cbor|xml)$/.exec(essenceOf(contentType))?.[1]?.toUpperCase() as Format | undefined;
}

export function acceptFor(contentType: string | undefined): string {
  return `application/${(formatOf(contentType) ?? 'json').toLowerCase()}, */*;q=0.5`;
}

/** An empty body is undefined. Text that is in none of the three formats is a string, and anything else bytes. */
export async function decodeBody(bytes: Uint8Array, { headers, url }: Reply): Promise<unknown> {
  if (bytes.length === 0) return undefined;
  const contentType = headers.get('content-type') ?? JSON_TYPE;
  const format = formatOf(contentType);
  if (format === undefined) return /^text\//i.test(contentType) ? decodeText(bytes, contentType) : bytes;
  const { decode } = format === 'JSON' ? { decode: decodeJson } : await (format === 'XML' ? loadXml() : loadCbor());
  try {
    return decode(bytes, contentType);
  } catch (cause) {
    if (cause instanceof NetworkError) throw badReply(url, cause.message, cause.code);
    throw badReply(url, `is not valid ${format}`, 'BAD_CONTENT', cause);
  }
}

function decodeJson(bytes: Uint8Array, contentType: string): unknown {
  return JSON.parse(decodeText(bytes, contentType));
}

/** Whether the manager can send it as it is. */
export function isEncoded(body: unknown): boolean {
  if (typeof body !== 'object' || body === null) return typeof body === 'function';
  const kinds = [ArrayBuffer, Blob, FormData, URLSearchParams];
  return ArrayBuffer.isView(body) || Symbol.asyncIterator in body || kinds.some((kind) => body instanceof kind);
}

/** The request option that sends `body` as `contentType`. */
export async function encodeBody(body: unknown, contentType: string, xmlRoot?: string): Promise<RequestOptions> {
  const format = formatOf(contentType);
  if (format === 'JSON') return { json: body };
  if (essenceOf(contentType) === FORM_TYPE) return { form: body as RequestOptions['form'] };
  if (typeof body === 'string' && format !== 'CBOR') return { body };
  if (format === undefined) throw invalid(`a body of ${essenceOf(contentType)} must be text, bytes or a FormData`);
  const { encode } = await (format === 'XML' ? loadXml() : loadCbor());
  try {
    return { body: encode(body, xmlRoot) };
  } catch (cause) {
    throw invalid(`the body cannot be written as ${format}: ${(cause as Error).message}`, cause);
  }
}
