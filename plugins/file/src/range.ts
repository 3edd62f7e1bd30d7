import { Refusal } from './refusal.ts';

/** From `start` up to, but without, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** The part that a `Range` header asks for. Several ranges or a malformed one give undefined: the whole. Throws 416. */
export function parseRange(header: string | undefined, size: number): ByteRange | undefined {
  const [, first = '', last = ''] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? '') ?? [];
  if (first === '') return last === '' ? undefined : suffix(Number(last), size);
  const start = Number(first);
  const end = last === '' ? Infinity : Number(last) + 1;
  if (last !== '' && Number(last) < start) return undefined;
  if (start >= size) throw unsatisfiable(size);
  return { start, end: Math.min(end, size) };
}

function suffix(count: number, size: number): ByteRange | undefined {
  if (count === 0) throw unsatisfiable(size);
  // No Content-Range can describe the tail of an empty file.
  return size === 0 ? undefined : { start: Math.max(size - count, 0), end: size };
}

function unsatisfiable(size: number): Refusal {
  return new Refusal(416, 'Range Not Satisfiable', { 'content-range': `bytes */${size}` });
}
