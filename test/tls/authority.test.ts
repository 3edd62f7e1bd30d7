import { X509Certificate } from 'node:crypto';
import { createDevelopmentAuthority } from 'netyard';
import { authority } from '../support/certificates.ts';
import { codeOf, expect, test } from '../support/fixtures.ts';

test.for(['127.0.0.1', '::1', '::ffff:127.0.0.1'])('issues a certificate for the address %s', async (address) => {
  const { cert } = await authority.issue({ names: [address] });

  expect(new X509Certificate(cert).checkIP(address)).toBe(address);
});

test.for([{ keyType: 'ed25519' }, { validTo: '2030' }, { validTo: new Date(Number.NaN) }, { days: 3 }])(
  'refuses the options %o',
  async (options) => {
    expect(await codeOf(authority.issue({ names: ['a.test'], ...options }))).toBe('INVALID_REQUEST');
    expect(await codeOf(authority.issueAuthority(options))).toBe('INVALID_REQUEST');
    expect(await codeOf(createDevelopmentAuthority(options))).toBe('INVALID_REQUEST');
  },
);

test.for([[[]], [['a.test', 5]], ['a.test']])('refuses the names %j', async ([names]) => {
  expect(await codeOf(authority.issue({ names }))).toBe('INVALID_REQUEST');
});
