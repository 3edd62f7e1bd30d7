import { buffer } from 'node:stream/consumers';

/** Each way of reading a reply bit by bit, as a function that gives all the bytes. */
export const streamingReaders = {
  'for await': (reply) => buffer(reply),
  'stream()': (reply) => buffer(reply.stream()),

  async 'stream() with a buffer of its reader'(reply) {
    const reader = reply.stream().getReader({ mode: 'byob' });
    const chunks = [];
    for (;;) {
      const { done, value } = await reader.read(new Uint8Array(10_000));
      if (done) return Buffer.concat(chunks);
      chunks.push(value);
    }
  },

  async 'readInto()'(reply) {
    const space = Buffer.alloc(10_000);
    const chunks = [];
    for (let count = await reply.readInto(space); count > 0; count = await reply.readInto(space)) {
      chunks.push(Buffer.from(space.subarray(0, count)));
    }
    return Buffer.concat(chunks);
  },

  async 'peek() and advance()'(reply) {
    const chunks = [];
    for (let view = await reply.peek(); view; view = await reply.peek()) {
      const part = view.subarray(0, 10_000);
      chunks.push(Buffer.from(part));
      reply.advance(part.length);
    }
    return Buffer.concat(chunks);
  },
};

/** `text()` and `json()` give the bytes back only if those are compact JSON. */
export const collectingReaders = {
  'bytes()': async (reply) => Buffer.from(await reply.bytes()),
  'text()': async (reply) => Buffer.from(await reply.text()),
  'json()': async (reply) => Buffer.from(JSON.stringify(await reply.json())),
};

export const everyReader = Object.entries({ ...collectingReaders, ...streamingReaders });
