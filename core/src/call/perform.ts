import { Body } from '../body/body.ts';
import { salvage } from '../body/leftovers.ts';
import { NetworkError } from '../errors/network-error.ts';
import { redactUrl } from '../errors/redact.ts';
import { statusError } from '../errors/status-error.ts';
import type { Settings } from '../options/settings.ts';
import type { RequestOptions } from '../options/types.ts';
import type { Operation } from '../plugins/contract.ts';
import { CallReply, type Reply } from '../reply.ts';
import type { Runtime } from '../runtime.ts';
import { buildRequest, checkCallOptions, NO_OPTIONS } from './build-request.ts';
import { Call } from './call.ts';
import type { CallRequest } from './request.ts';
import type { HopResponse } from './response.ts';

/** Ends the call of a reply that the host dropped without reading it. */
const droppedBodies = new FinalizationRegistry<Call>((call) => call.finish(true));

/** Runs one call: builds its request, sends it down the chain, and turns the response into the host's reply. */
export function perform(
  runtime: Runtime,
  defaults: Settings,
  verb: string | undefined,
  target: string | URL,
  options: RequestOptions = NO_OPTIONS,
  operation: Operation = 'request',
): Promise<Reply> {
  return new Promise((resolve, reject) => {
    if (options !== NO_OPTIONS) checkCallOptions(options);
    const call = new Call(runtime, operation, options);
    let request: CallRequest;
    try {
      runtime.throwIfClosed();
      request = buildRequest(call, defaults, verb, target, options);
    } catch (error) {
      call.release();
      throw withUrl(error, target);
    }
    call.reject = reject;
    call.start(request, options.signal ?? undefined);
    if (!call.isOver) void answer(request, resolve);
  });
}

function withUrl(error: unknown, target: unknown): unknown {
  const isUrl = typeof target === 'string' || target instanceof URL;
  if (error instanceof NetworkError && isUrl) error.url ??= redactUrl(target);
  return error;
}

async function answer(request: CallRequest, resolve: (reply: Reply) => void): Promise<void> {
  const { call, settings } = request;
  try {
    const response = await call.runtime.send(request);
    call.request = response.request;
    call.status = response.status;
    if (response.status >= 400 && settings.throwOnStatus) throw statusError(await errorReply(response));
    follow(call, response.body, () => resolve(new CallReply(response, response.body)));
  } catch (error) {
    call.fail(error);
  }
}

async function errorReply(response: HopResponse): Promise<Reply> {
  const bytes = await salvage(response.body);
  return new CallReply(response, Body.whole(bytes, 'given', { url: response.request.url, maxBodyBytes: Infinity }));
}

/** Hands the reply over, and ties the rest of the call to its body. */
function follow(call: Call, body: Body, handOver: () => void): void {
  const { transfer } = body;
  const arrived = transfer?.transferred ?? body.length ?? 0;
  if (arrived > 0) call.onBytes(arrived, body.length);
  if (call.isOver) return;

  call.reject = undefined;
  handOver();
  if (transfer === undefined || transfer.isOver) {
    call.onBodyEnd(transfer?.failure);
    return;
  }
  transfer.observer = call;
  droppedBodies.register(body, call);
  if (transfer.isParked) call.onParked();
}
