import { type ChannelOptions, type Manager, redactUrl, type SocketAddress } from 'netyard';
import type { CommandLine } from '../command-line.ts';
import { note } from '../display/messages.ts';
import { EXIT } from '../exit-codes.ts';
import { Failure, usageFailure } from '../failure.ts';
import { millisecondsOf } from '../flag-values.ts';
import { takeStandardInput } from '../input.ts';
import { withManager } from '../manager/create.ts';
import { callOptions } from '../request/options.ts';
import { parseOperand } from '../request/url.ts';
import { type Peer, relay } from './relay.ts';

/** `netyard connect` and `netyard listen`. */
export async function joinChannel(commandLine: CommandLine): Promise<number> {
  const { action, flags } = commandLine;
  const [operand, ...others] = flags.url ?? [];
  if (operand === undefined || others.length > 0) throw usageFailure(`netyard ${action} takes one URL`);
  const url = parseOperand(operand, 'tcp');
  const lingerMs = millisecondsOf(flags, 'linger');
  const maxMs = millisecondsOf(flags, 'max-time');
  const input = takeStandardInput();
  const { headers, auth, retry } = await callOptions(commandLine);
  return withManager(flags, async (net, interruption) => {
    // The library's own limit covers the opening alone.
    const timeUp = maxMs ? AbortSignal.timeout(maxMs) : new AbortController().signal;
    const signal = AbortSignal.any([interruption, timeUp]);
    try {
      const open = action === 'connect' ? connect : listen;
      await relay(await open(net, url, { headers, auth, retry, signal }), input, lingerMs, signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      input.destroy();
    }
    if (timeUp.aborted) throw new Failure(EXIT.timeout, `${redactUrl(url)} took longer than ${maxMs} ms (--max-time)`);
    return EXIT.success;
  });
}

async function connect(net: Manager, url: URL, options: ChannelOptions): Promise<Peer> {
  const channel = await net.connect(url, options);
  if (process.stdin.isTTY) note(`connected to ${redactUrl(channel.url)}`);
  return { channel, kind: await kindOf(net, url), isBound: false };
}

/** Takes one client. A scheme of datagrams has none, and is bound instead. */
async function listen(net: Manager, url: URL, options: ChannelOptions): Promise<Peer> {
  const kind = await kindOf(net, url);
  if (kind === 'datagrams') {
    const channel = await net.bind(url, options);
    note(`listening on ${redactUrl(channel.url)}`);
    return { channel, kind, isBound: true };
  }
  const listener = await net.listen(url, options);
  note(`listening on ${redactUrl(listener.url)}`);
  const channel = await listener.accept();
  await listener.close();
  if (channel === undefined) throw new Failure(EXIT.other, `${redactUrl(listener.url)} closed before a client came`);
  note(`connection from ${nameOf(channel.remoteAddress)}`);
  return { channel, kind, isBound: false };
}

async function kindOf(net: Manager, { protocol }: URL): Promise<Peer['kind']> {
  const description = await net.describe(protocol.slice(0, -1));
  if (description?.operations.includes('bind')) return 'datagrams';
  return description?.declaration.carries === 'messages' ? 'messages' : 'stream';
}

function nameOf(peer: SocketAddress | undefined): string {
  if (peer?.port === undefined) return 'a local client';
  return `${peer.address.includes(':') ? `[${peer.address}]` : peer.address}:${peer.port}`;
}
