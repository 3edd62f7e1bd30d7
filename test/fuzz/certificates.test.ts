import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as der from '../../plugins/tls/src/der.ts';
import { writePem } from '../../plugins/tls/src/material/pem.ts';
import { readPkcs7 } from '../../plugins/tls/src/material/pkcs7.ts';
import { readPkcs12 } from '../../plugins/tls/src/material/pkcs12.ts';
import { FUZZ_RUNS } from '../faults/size.ts';
import { sample, sampleText } from '../tls/peers.ts';
import { fuzz, holds, withCode } from './fuzz.ts';

const bytesIn = (name) => readFileSync(sample(name));
const refuses = withCode('INVALID_REQUEST');
const openBundle = (bytes) => readPkcs7(writePem('PKCS7', bytes), 'tls.ca');
const openStore = (bytes, passphrase = 'secret') => readPkcs12(bytes, passphrase, 'tls.pfx');

const NESTED = ['', '\x30\x80', ''];
const WIDE = ['\x30\x80', '\x30\x00', '\0\0'];

/** A few bytes changed in place. The lengths around them stay right, so this gets deeper into DER than a cut does. */
function flipped(bytes) {
  const flips = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 })), {
    minLength: 1,
    maxLength: 3,
  });
  return flips.map((changes) => {
    const copy = Buffer.from(bytes);
    for (const [place, flip] of changes) copy[place] ^= flip;
    return copy;
  });
}

/** Undefined if it is refused in the right way. */
function attempt(read) {
  try {
    return read();
  } catch (error) {
    if (!refuses(error)) throw error;
    expect(error.message).not.toContain('secret');
  }
}

fuzz('PKCS#7 bundles', {
  parse: (text) => openBundle(Buffer.from(text, 'latin1')),
  samples: [bytesIn('bundle.p7c').toString('latin1')],
  refuses,
  hard: [NESTED, WIDE],
});

fuzz('PKCS#12 files', {
  parse: (text) => openStore(Buffer.from(text, 'latin1')),
  samples: ['bare-aes.p12', 'bare-legacy.p12', 'bare-plain.p12'].map((name) => bytesIn(name).toString('latin1')),
  refuses,
  hard: [NESTED, WIDE],
});

describe('with bytes flipped', { timeout: 60_000 + FUZZ_RUNS * 100 }, () => {
  test('a PKCS#7 bundle gives nothing but certificates', () => {
    holds(flipped(bytesIn('bundle.p7c')), (bytes) => {
      for (const pem of attempt(() => openBundle(bytes)) ?? []) expect(new X509Certificate(pem).toString()).toBe(pem);
    });
  });

  test.for(['bare-aes.p12', 'bare-legacy.p12', 'bare-plain.p12'])('%s gives no more than it held', (name) => {
    holds(flipped(bytesIn(name)), (bytes) => {
      const { keys = [], certificates = [] } = attempt(() => openStore(bytes)) ?? {};
      expect(Math.max(keys.length, certificates.length)).toBeLessThanOrEqual(1);
    });
  });

  test('a PKCS#12 file with an integrity check is whole or refused', () => {
    const key = sampleText('ec.key');
    holds(flipped(bytesIn('checked.p12')), (bytes) => {
      const contents = attempt(() => openStore(bytes));
      if (contents === undefined) return;
      expect(contents.keys.map((found) => found.export({ type: 'pkcs8', format: 'pem' }))).toEqual([key]);
      expect(contents.certificates.map(String)).toEqual([sampleText('ec.pem')]);
    });
  });
});

test.for([
  ['bare-aes.p12', [1, 0, 1, 1]],
  ['bare-legacy.p12', [1, 1]],
])('refuses %s if its cipher asks for two billion rounds', ([name, placeOfCount]) => {
  const file = der.decode(bytesIn(name));
  const content = der.at(file, 1, 1, 0);
  const safes = der.decode(der.bytesOf(content));
  der.at(safes, 0, 1, 0, 1, 1, ...placeOfCount).value = '\x7f\xff\xff\xff';
  content.value = Buffer.from(der.encode(safes)).toString('latin1');

  // Unlike the test's own timeout, this one can interrupt a loop.
  const open = () => runInNewContext('run()', { run: () => openStore(der.encode(file)) }, { timeout: 5000 });

  expect(open).toThrow(expect.objectContaining({ cause: new Error('it asks for more than 5000000 rounds') }));
});
