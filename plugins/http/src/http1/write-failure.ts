import type { Socket } from 'node:net';

type WriteCallback = (error?: Error | null) => void;

const PEER_HAS_CLOSED: ReadonlySet<unknown> = new Set(['EPIPE', 'ECONNRESET']);

/**
 * A server that refuses an upload often answers and closes at once. Our next write then fails, and Node destroys the
 * socket with that answer still unread. This leaves such a write pending, and reports it after all has been read.
 */
export function postponeWriteFailure(socket: Socket, report: (error: Error) => void): void {
  const write = socket._write.bind(socket);
  const writeMany = socket._writev?.bind(socket);

  function guard(done: WriteCallback): WriteCallback {
    return (error?: NodeJS.ErrnoException | null) => {
      if (!error || !PEER_HAS_CLOSED.has(error.code) || socket.readableEnded) return done(error);
      // The write took the news of the reset, so to the parser the end would look like a proper one.
      socket.prependOnceListener('end', () => report(error));
    };
  }

  socket._write = (chunk, encoding, done) => write(chunk, encoding, guard(done));
  if (writeMany) socket._writev = (chunks, done) => writeMany(chunks, guard(done));
}
