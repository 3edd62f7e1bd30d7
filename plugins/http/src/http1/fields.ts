const [SPACE, TAB] = Buffer.from(' \t');

/** Turns the parser's names and values into byte strings. */
export function decodeFields(raw: readonly Buffer[]): string[] {
  return raw.map((bytes) => sliceField(bytes.toString('latin1'), 0, bytes.length));
}

/** The same for fields that are all views of `read`. Decoding that once costs far less than decoding each. */
export function decodeFieldsWithin(read: Buffer, raw: readonly Buffer[]): string[] {
  const base = read.byteOffset;
  const last = raw.at(-1) ?? read;
  const text = read.toString('latin1', 0, last.byteOffset - base + last.length);
  return raw.map(({ byteOffset, length }) => sliceField(text, byteOffset - base, length));
}

/** The parser strips the spaces before a value, but not those after it. */
function sliceField(text: string, start: number, length: number): string {
  let end = start + length;
  while (end > start && (text.charCodeAt(end - 1) === SPACE || text.charCodeAt(end - 1) === TAB)) end--;
  return text.slice(start, end);
}
