import type { CoreStage } from '../call/response.ts';
import { NetworkError } from '../errors/network-error.ts';
import { redactUrl } from '../errors/redact.ts';

/** Refuses networked requests while the host has switched the manager offline. */
export const onlineStage: CoreStage = (request, next) => {
  if (request.call.runtime.isOnline || request.endpoint.path !== undefined) return next(request);
  const { url } = request;
  const message = `${redactUrl(url)} cannot be reached while the manager is offline`;
  return Promise.reject(new NetworkError('OFFLINE', message, { url, unsent: true }));
};
