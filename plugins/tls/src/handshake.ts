import type { TLSSocket } from 'node:tls';
import type { TlsInfo } from '@netyard/core';
import { handshakeError } from './failures.ts';

export interface Secured {
  readonly socket: TLSSocket;
  readonly info: TlsInfo;
}

/**
 * Waits for `event`, and then for the verdict. If the connection ends first, even while a callback of the host's is
 * still deciding, it rejects at once. A socket that fails is destroyed.
 */
export function finishHandshake(
  socket: TLSSocket,
  event: 'secureConnect' | 'secure',
  host: string,
  decide: () => Promise<TlsInfo>,
): Promise<Secured> {
  return new Promise((resolve, reject) => {
    let isAccepted = false;
    const fail = (error: unknown): void => {
      reject(error);
      socket.destroy();
    };
    const onClose = (): void => fail(handshakeError(host, undefined));
    // This one stays, so that an error cannot crash the process before the socket's next owner listens.
    socket.on('error', (error) => isAccepted || fail(handshakeError(host, error)));
    socket.once('close', onClose).once('end', onClose);
    socket.once(event, () => {
      socket.off('end', onClose);
      decide().then((info) => {
        if (socket.destroyed) return;
        isAccepted = true;
        socket.off('close', onClose);
        resolve({ socket, info });
      }, fail);
    });
  });
}
