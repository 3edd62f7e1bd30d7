import { unescape as decodePercents } from 'node:querystring';
import { discard } from '../body/leftovers.ts';
import type { CallRequest } from '../call/request.ts';
import type { CoreStage, HopResponse, Send } from '../call/response.ts';
import type { Auth } from '../options/values.ts';
import { spentUpload } from '../upload/stream.ts';

/** Gives a hop the credentials that belong to its origin. A hand-set `Authorization` is left alone. */
export const credentialsStage: CoreStage = (request, next) => {
  const auth = credentialsFor(request);
  if (auth === undefined || request.headers.has('authorization')) return next(request);
  if (auth.bearer !== undefined) return next(authorized(request, `Bearer ${auth.bearer}`));
  return auth.scheme === 'basic' ? next(authorized(request, basic(auth))) : answerChallenge(request, auth, next);
};

function credentialsFor(request: CallRequest): Auth | undefined {
  const { auth, url } = request;
  if (auth?.origins?.some((origin) => request.sharesOriginWith(origin))) return auth;
  if (url.username === '' && url.password === '') return undefined;
  return { username: decodePercents(url.username), password: decodePercents(url.password) };
}

async function answerChallenge(request: CallRequest, auth: Auth, next: Send): Promise<HopResponse> {
  const response = await next(request);
  const offersBasic = /(^|,)\s*basic(\s|,|$)/i.test(response.headers.get('www-authenticate') ?? '');
  if (response.status !== 401 || !offersBasic) return response;
  if (request.body?.isSendable === false) throw spentUpload(request.url);
  await discard(response.body);
  return next(authorized(request, basic(auth)));
}

function basic({ username, password = '' }: Auth): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

function authorized(request: CallRequest, authorization: string): CallRequest {
  return request.change({ headers: request.headers.merge({ authorization }) });
}
