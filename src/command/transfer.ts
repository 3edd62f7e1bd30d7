import { type Manager, NetworkError, type Reply, type RequestOptions } from '../index.ts';
import { EXIT } from './exit-codes.ts';
import { Failure, usageFailure } from './failure.ts';
import { openFileOutput } from './file-output.ts';
import type { Flags } from './flags.ts';
import type { CallRecord } from './manager.ts';
import { type Output, standardOutput, terminalOutput } from './output.ts';
import { shownUrl } from './secrets.ts';
import { parseOperand } from './url.ts';

/** One URL, and what becomes of its reply. */
export interface Transfer {
  readonly operand: string;
  /** The value of its `-o`: a path, or "-" for standard output whatever that is. */
  readonly destination: string | undefined;
  readonly wantsBody: boolean;
}

const MAX_REASON_LENGTH = 200;

/** As in curl, the first `-o` goes with the first URL, and so on. */
export function planTransfers(operands: readonly string[], { output = [], head }: Flags): Transfer[] {
  if (operands.length === 0) throw usageFailure('no URL was given');
  if (output.length > operands.length) throw usageFailure('there are more -o files than URLs');
  if (output.includes('')) throw usageFailure('the file name after -o is empty');
  return operands.map((operand, index) => ({ operand, destination: output[index], wantsBody: !head }));
}

export async function transfer(net: Manager, planned: Transfer, options: RequestOptions): Promise<void> {
  const { operand, destination, wantsBody } = planned;
  const url = parseOperand(operand);
  const isSaved = destination !== undefined && destination !== '-';
  // Opened first, so that nothing is sent whose answer could not be kept.
  const output = isSaved ? await openFileOutput(destination) : streamFor(destination);
  const record: CallRecord = { heads: [] };
  let reply: Reply | undefined;
  try {
    // A saved file, and the length that -I shows, are to be those of the resource as the server has it.
    reply = await net.request(url, { ...options, decompress: wantsBody && !isSaved, tag: record });
    const refusal = reply.status >= 400 ? statusFailure(reply) : undefined;
    // An error page is worth seeing, but not in place of the file that was asked for.
    if (refusal && isSaved) throw refusal;
    for (const head of record.heads) await output.write(head);
    if (wantsBody) await copyBody(reply, output);
    await output.finish?.();
    if (refusal) throw refusal;
  } finally {
    await reply?.cancel();
    await output.close?.();
  }
}

function streamFor(destination: string | undefined): Output {
  return destination === undefined && process.stdout.isTTY ? terminalOutput() : standardOutput;
}

/** Nothing more is read until the output has taken what was, so a slow reader slows the peer. */
async function copyBody(reply: Reply, output: Output): Promise<void> {
  try {
    for (let bytes = await reply.peek(); bytes !== undefined; bytes = await reply.peek()) {
      await output.write(bytes);
      reply.advance(bytes.length);
    }
  } catch (error) {
    const isCutShort = error instanceof NetworkError && error.code === 'CONNECTION_CLOSED';
    throw isCutShort ? new Failure(EXIT.cutShort, error.message) : error;
  }
}

function statusFailure({ method, url, status, statusText }: Reply): Failure {
  const message = `${method} ${shownUrl(url)} was answered with ${status} ${statusText.slice(0, MAX_REASON_LENGTH)}`;
  return new Failure(url.protocol === 'file:' ? EXIT.fileUnavailable : EXIT.badStatus, message.trimEnd());
}
