import type { TlsOptions } from 'netyard';
import { usageFailure } from '../failure.ts';
import { pathOf } from '../flag-values.ts';
import type { Flags } from '../flags.ts';

/** The password starts at the first colon that is neither escaped nor that of a Windows drive. */
const FILE_AND_PASSWORD = /^((?:[a-z]:[\\/])?(?:\\:|[^:])*)(?::(.*))?$/is;

export function tlsOf(flags: Flags): TlsOptions {
  const authorities = pathOf(flags, 'cacert');
  return {
    ...(flags.insecure && { verify: 'none' }),
    // As in curl, the file takes the place of the usual authorities.
    ...(authorities !== undefined && { ca: { path: authorities }, trust: 'none' }),
    ...identityOf(flags),
  };
}

function identityOf(flags: Flags): TlsOptions {
  const [, file = '', password] = FILE_AND_PASSWORD.exec(pathOf(flags, 'cert') ?? '') ?? [];
  const path = file.replaceAll('\\:', ':');
  if (flags.cert && path === '') throw usageFailure('the name after -E is empty');
  const key = pathOf(flags, 'key');
  return {
    ...(path !== '' && (/\.(p12|pfx)$/i.test(path) ? { pfx: { path } } : { cert: { path } })),
    ...(key !== undefined && { key: { path: key } }),
    passphrase: password ?? flags.pass?.at(-1),
  };
}
