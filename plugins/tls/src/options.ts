import { type Check, check, decodeText, NetworkError, type TlsOptions } from '@netyard/core';

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

const checkPem = check.that<string | Uint8Array>(
  'PEM text or bytes',
  (value) => typeof value === 'string' || value instanceof Uint8Array,
);

/** Gives one PEM text for each certificate. Node itself would ignore what is none, and trust nothing more. */
function checkCertificates(value: unknown, name: string): string[] {
  return [value].flat().flatMap((item) => {
    const text = decodeText(Buffer.from(checkPem(item, name)));
    const found = text.replace(/\r\n?/g, '\n').match(PEM_CERTIFICATE);
    if (found === null) throw new NetworkError('INVALID_REQUEST', `the option "${name}" holds no PEM certificate`);
    return found;
  });
}

export const checkTlsOptions: Check<TlsOptions> = check.object<Pick<TlsOptions, 'ca'>>({ ca: checkCertificates });
