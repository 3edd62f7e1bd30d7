import type { ReadonlyHeaders, ReplyAttributes } from '@netyard/core';
import type { HttpRequest } from './backend.ts';

/** Any more are ignored, so that a server cannot fill our memory with them. */
const MAX_EARLY_HINTS = 16;

/** Keeps the headers of a 103 for the reply, and tells the host now. */
export function takeEarlyHints(request: HttpRequest, headers: ReadonlyHeaders, attributes: ReplyAttributes): void {
  const { earlyHints = [] } = attributes;
  if (earlyHints.length === MAX_EARLY_HINTS) return;
  attributes.earlyHints = [...earlyHints, headers];
  const { onEarlyHints } = request.options;
  if (onEarlyHints === undefined) return;
  // Not from inside the parser, which the host's code could enter again.
  queueMicrotask(() => {
    // What it throws has already failed the call.
    request.askHost(() => onEarlyHints(headers)).catch(() => {});
  });
}
