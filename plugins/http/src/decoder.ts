import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import { type BodySource, NetworkError, type ResponseBody } from '@netyard/core';
import type { Coding } from './content-coding.ts';
import { cutAtFrames } from './zstd-frames.ts';

const OPTIONS = { chunkSize: 64 * 1024 };

/** The decoded body. It inflates only as fast as it is read, so a small body that unpacks hugely costs no memory. */
export function decode(body: ResponseBody, codings: readonly Coding[]): BodySource {
  const chunks = codings.reduceRight<AsyncIterable<Uint8Array>>(decodeOne, body);
  return { givenAway: true, [Symbol.asyncIterator]: () => chunks[Symbol.asyncIterator](), close: () => body.cancel() };
}

async function* decodeOne(coded: AsyncIterable<Uint8Array>, coding: Coding): AsyncIterable<Uint8Array> {
  const input = (coding === 'zstd' ? cutAtFrames(coded) : coded)[Symbol.asyncIterator]();
  const start = await readStart(input);
  // Servers label empty bodies too, such as those of redirects.
  if (start.length === 0) return;
  const decoder = createDecoder(coding, start);
  const feeding = feed(decoder, start, input);
  try {
    yield* decoder;
  } catch (cause) {
    const failure = await Promise.race([feeding, undefined]);
    throw failure ? failure.error : new NetworkError('BAD_CONTENT', `the body is not valid ${coding}`, { cause });
  } finally {
    decoder.destroy();
  }
  // The coded data may end before the transfer does, and that can still turn out to be cut short.
  const failure = await feeding;
  if (failure) throw failure.error;
}

/** At least two bytes, unless the body is shorter. */
async function readStart(input: AsyncIterator<Uint8Array>): Promise<Uint8Array> {
  let start: Uint8Array = new Uint8Array(0);
  while (start.length < 2) {
    const { done, value } = await input.next();
    if (done) break;
    start = start.length === 0 ? value : Buffer.concat([start, value]);
  }
  return start;
}

/** Writes one chunk at a time, and reads the input to its end. It never rejects. */
async function feed(
  decoder: Transform,
  start: Uint8Array,
  input: AsyncIterator<Uint8Array>,
): Promise<{ error: unknown } | undefined> {
  try {
    await write(decoder, start);
    for (let step = await input.next(); !step.done; step = await input.next()) await write(decoder, step.value);
    decoder.end();
    return undefined;
  } catch (error) {
    decoder.destroy();
    return { error };
  }
}

/** A decoder that has ended or failed calls no write back, so its closing counts as that. */
function write(decoder: Transform, chunk: Uint8Array): Promise<void> {
  return new Promise((resolve) => {
    if (decoder.destroyed) return resolve();
    const done = (): void => {
      decoder.off('close', done);
      resolve();
    };
    decoder.once('close', done).write(chunk, done);
  });
}

function createDecoder(coding: Coding, start: Uint8Array): Transform {
  if (coding === 'gzip') return zlib.createGunzip(OPTIONS);
  if (coding === 'br') return zlib.createBrotliDecompress(OPTIONS);
  // Some servers label raw DEFLATE as "deflate" (RFC 9110 §8.4.1.2), so look for the zlib header first.
  if (coding === 'deflate') return hasZlibHeader(start) ? zlib.createInflate(OPTIONS) : zlib.createInflateRaw(OPTIONS);
  return (zlib as unknown as { createZstdDecompress(options: object): Transform }).createZstdDecompress(OPTIONS);
}

function hasZlibHeader([method = 0, flags = 0]: Uint8Array): boolean {
  return (method & 0x0f) === 8 && method >> 4 <= 7 && ((method << 8) | flags) % 31 === 0;
}
