import type { CoreStage } from '../call/response.ts';

/** Checks each hop's URL against the access policy. The dialer checks the addresses that a name turns out to have. */
export const policyStage: CoreStage = (request, next) => {
  if (request.downgrade && !request.scheme.isEncrypted) return Promise.reject(request.downgrade);
  try {
    request.settings.policy?.checkEndpoint(request.endpoint);
  } catch (error) {
    return Promise.reject(error);
  }
  return next(request);
};
