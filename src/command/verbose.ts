import type { ReadonlyHeaders, Stage } from '../index.ts';
import { fieldsOf, statusLine } from './head.ts';
import { shownHeaderValue, shownUrl } from './secrets.ts';
import { log } from './terminal.ts';

/** Shows each hop on standard error, as curl does: `>` before what is sent, `<` before what is received. */
export const verboseStage: Stage = async (request, next) => {
  logHead('>', `${request.method} ${shownUrl(request.url)}`, request.headers);
  if (request.body?.length !== undefined) log(`* a body of ${request.body.length} bytes`);
  const response = await next(request);
  logHead('<', statusLine(response), response.headers);
  return response;
};

function logHead(marker: string, firstLine: string, headers: ReadonlyHeaders): void {
  log(`${marker} ${firstLine}`);
  for (const [name, value] of fieldsOf(headers)) {
    const text = Buffer.from(value, 'latin1').toString();
    log(`${marker} ${name}: ${shownHeaderValue(name, text)}`);
  }
  log(marker);
}
