/** Turns the parser's names and values into byte strings. */
export function decodeFields(raw: readonly Buffer[]): string[] {
  const [first] = raw;
  const last = raw.at(-1);
  if (first === undefined || last === undefined) return [];
  // Nearly always they are views of one read, and decoding that once costs far less than decoding each.
  const { buffer, byteOffset: start } = first;
  const isOneRead = raw.every((bytes, index) => bytes.buffer === buffer && follows(bytes, raw[index - 1]));
  if (!isOneRead) return raw.map((bytes) => withoutTrailingSpace(bytes.toString('latin1')));
  const text = Buffer.from(buffer, start, last.byteOffset + last.length - start).toString('latin1');
  return raw.map(({ byteOffset, length }) =>
    withoutTrailingSpace(text.slice(byteOffset - start, byteOffset - start + length)),
  );
}

function follows(bytes: Buffer, previous: Buffer | undefined): boolean {
  return previous === undefined || bytes.byteOffset >= previous.byteOffset + previous.length;
}

/** The parser strips the spaces before a value, but not those after it. */
function withoutTrailingSpace(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ' || text[end - 1] === '\t') end--;
  return end === text.length ? text : text.slice(0, end);
}
