import { X509Certificate } from 'node:crypto';
import * as der from '../der.ts';
import { badOption } from '../failures.ts';
import { type PemBlock, readPem } from './pem.ts';

/** The certificates of a bundle (RFC 2315 §9.1), as PEM. node-forge's own reader fails on any that is not RSA. */
export function readPkcs7(pem: string, name: string): string[] {
  try {
    const [block] = readPem(Buffer.from(pem), name) as [PemBlock];
    const signedData = der.at(der.decode(block.der), 1, 0);
    const certificates = der.items(signedData).filter((field) => der.isTagged(field, 0));
    return certificates.flatMap(der.items).map((value) => new X509Certificate(der.encode(value)).toString());
  } catch (cause) {
    throw badOption(name, 'holds a damaged PKCS#7 bundle', cause);
  }
}
