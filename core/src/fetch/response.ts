import { toWebStream } from '../body/web-stream.ts';
import type { Reply } from '../reply.ts';

const BODILESS_STATUSES: ReadonlySet<number> = new Set([204, 205, 304]);

type Overrides = Pick<Response, 'url' | 'redirected' | 'type' | 'status' | 'statusText' | 'ok'>;

/** A standard `Response` for a reply. `body` is the reply's, or bytes that were read from it. */
export function toResponse(reply: Reply, body: AsyncIterable<Uint8Array> | Uint8Array): Response {
  const { status, statusText, ok, redirected } = reply;
  const isBodiless = BODILESS_STATUSES.has(status) || reply.method === 'HEAD';
  if (isBodiless) void reply.cancel();
  const content = isBodiless ? null : body instanceof Uint8Array ? body : toWebStream(body);
  // The constructor refuses statuses that servers do send, such as 999.
  const response = new Response(content, { status: status >= 200 && status <= 599 ? status : 500 });
  for (const [name, value] of reply.headers) appendIfValid(response.headers, name, value);
  const url = reply.url.href.replace(/#.*/, '');
  return override(response, { url, redirected, type: 'basic', status, statusText, ok });
}

function appendIfValid(headers: Headers, name: string, value: string): void {
  try {
    headers.append(name, value);
  } catch {
    // A plugin gave a header that HTTP could not carry, and that `Headers` has no way to hold.
  }
}

/** Sets what the constructor cannot, on the response and on its clones. */
function override(response: Response, overrides: Overrides): Response {
  const clone = (): Response => override(Response.prototype.clone.call(response), overrides);
  for (const [name, value] of Object.entries({ ...overrides, clone })) {
    Object.defineProperty(response, name, { value, configurable: true });
  }
  return response;
}
