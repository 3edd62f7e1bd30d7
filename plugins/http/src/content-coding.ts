import {
  type BackendResponse,
  createHeaders,
  NetworkError,
  type Stage,
  type StageRequest,
  type StageResponse,
} from '@netyard/core';

export type Coding = 'gzip' | 'deflate' | 'br' | 'zstd';

/** Each coding costs a decoder's memory, and no honest server stacks more than two. */
const MAX_CODINGS = 5;

/** Asked of `process.versions`, since loading node:zlib can wait until a body needs it. */
const CODINGS: readonly string[] = ['gzip', 'deflate', 'br', ...(process.versions.zstd ? ['zstd'] : [])];
const ASK_FOR_COMPRESSION = { headers: createHeaders({ 'accept-encoding': CODINGS.join(', ') }) };
const ASK_FOR_IDENTITY = { headers: createHeaders({ 'accept-encoding': 'identity' }) };

/** Asks for compressed bodies and decodes them. It runs above the cache, which stores them as they were sent. */
export const contentCodingStage: Stage = async (request, next) => {
  const response = await next(withAcceptEncoding(request));
  const declared = request.decompress ? response.headers.get('content-encoding') : undefined;
  return declared === undefined ? response : decoded(response, declared);
};

/** A range counts the bytes of the coded body, and a piece of that cannot be decoded. */
function withAcceptEncoding(request: StageRequest): StageRequest {
  if (request.headers.has('accept-encoding')) return request;
  return request.with(request.decompress && !request.headers.has('range') ? ASK_FOR_COMPRESSION : ASK_FOR_IDENTITY);
}

async function decoded(response: StageResponse, declared: string): Promise<BackendResponse> {
  const codings = parseCodings(declared);
  if (codings.length === 0 || response.body.length === 0 || response.status === 206) return response;
  if (codings.length > MAX_CODINGS) {
    throw new NetworkError('BAD_CONTENT', `the body has ${codings.length} content codings; the most is ${MAX_CODINGS}`);
  }
  const { decode } = await import('./decoder.ts');
  return { ...response, body: decode(response.body, codings) };
}

/** The codings in the order they were applied. With an unknown one among them, the body is left as it is. */
function parseCodings(declared: string): Coding[] {
  const names = declared.toLowerCase().split(',');
  const codings = names
    .map((name) => name.trim().replace(/^x-gzip$/, 'gzip'))
    .filter((name) => name !== '' && name !== 'identity');
  return codings.every((name) => CODINGS.includes(name)) ? (codings as Coding[]) : [];
}
