import { type ReadonlyHeaders, redactUrl, type Stage, type Timings, type TlsInfo } from 'netyard';
import { fieldsOf, statusLine } from './head.ts';
import { log } from './screen.ts';
import { shownHeaderValue } from './secrets.ts';

const STEPS: readonly (readonly [step: keyof Timings, label: string])[] = [
  // The timings are those of the last hop, so this one covers redirects and retries as well as the queue.
  ['queue', 'start'],
  ['dns', 'dns'],
  ['connect', 'connect'],
  ['tls', 'tls'],
  ['firstByte', 'wait'],
  ['end', 'receive'],
];

/** Shows each hop on standard error, as curl does: `>` before what is sent, `<` before what is received. */
export const verboseStage: Stage = async (request, next) => {
  logHead('>', `${request.method} ${redactUrl(request.url)}`, request.headers);
  if (request.body?.length !== undefined) log(`* a body of ${request.body.length} bytes`);
  const response = await next(request);
  if (response.attributes.tls) logTls(response.attributes.tls);
  if (response.cache) log(`* cache: ${response.cache}`);
  logHead('<', statusLine(response), response.headers);
  return response;
};

/** How long each step took, leaving out those that did not happen. */
export function logTimings({ url, timings }: { url: string; timings: Timings }): void {
  const parts: string[] = [];
  let previousMs = 0;
  for (const [step, label] of STEPS) {
    const atMs = timings[step];
    if (atMs === undefined) continue;
    parts.push(`${label} ${(atMs - previousMs).toFixed(1)}`);
    previousMs = atMs;
  }
  log(`* ${url} took ${previousMs.toFixed(1)} ms: ${parts.join(', ')}`);
}

function logTls({ protocol, cipher, verified, chain: [certificate] }: TlsInfo): void {
  log(`* ${protocol}, ${cipher}, ${verified ? 'verified' : 'NOT verified'}`);
  if (certificate === undefined) return;
  // Node gives undefined for an empty name, whatever its types say.
  const oneLine = (name: string | undefined): string => name?.replaceAll('\n', ', ') ?? 'no name';
  log(
    `* certificate: ${oneLine(certificate.subject)}; by ${oneLine(certificate.issuer)}; until ${certificate.validTo}`,
  );
}

function logHead(marker: string, firstLine: string, headers: ReadonlyHeaders): void {
  log(`${marker} ${firstLine}`);
  for (const [name, value] of fieldsOf(headers)) {
    const text = Buffer.from(value, 'latin1').toString();
    log(`${marker} ${name}: ${shownHeaderValue(name, text)}`);
  }
  log(marker);
}
