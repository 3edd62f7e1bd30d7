import { isIP } from 'node:net';
import fc from 'fast-check';
import { IpAddress, networkInterfaces, Subnet } from 'netyard';
import { describe, expect, test } from '../support/fixtures.ts';

describe('an address', () => {
  test.for([
    ['192.168.1.7', '192.168.1.7', 'private'],
    ['[2606:2800:0:0:0:0:0:1]', '2606:2800::1', 'public'],
    ['FE80::1%eth0.7', 'fe80::1%eth0.7', 'link-local'],
    ['::ffff:7f00:1', '::ffff:127.0.0.1', 'loopback'],
    ['::127.0.0.1', '::7f00:1', 'reserved'],
    ['239.1.2.3', '239.1.2.3', 'multicast'],
    ['255.255.255.255', '255.255.255.255', 'broadcast'],
    ['::', '::', 'unspecified'],
    ['192.0.2.1', '192.0.2.1', 'reserved'],
  ])('%s is %s, %s', ([text, shown, kind]) => {
    expect([String(IpAddress.parse(text)), IpAddress.parse(text).kind]).toEqual([shown, kind]);
  });

  test.for([
    '',
    '1.2.3',
    '010.0.0.1',
    '0x7f.0.0.1',
    '256.0.0.1',
    '1.2.3.4%eth0',
    '::1%',
    '1::2::3',
    ' ::1',
    'a.test',
    7,
  ])('%j is none', (text) => {
    expect(IpAddress.parse(text)).toBeUndefined();
  });

  test('sorts by family, value and scope, and equals its mapped form', () => {
    const sorted = ['9.0.0.1', '::ffff:10.0.0.1', '10.0.0.2', '::1', 'fe80::1%a', 'fe80::1%b'];

    const addresses = sorted.toReversed().map(IpAddress.parse);

    expect(addresses.sort((one, other) => one.compare(other)).map(String)).toEqual(sorted);
    expect(IpAddress.parse('::ffff:10.0.0.1').equals(IpAddress.parse('10.0.0.1'))).toBe(true);
  });

  test('survives being written and read, and is what Node takes for one', () => {
    const nearMisses = fc.string({ unit: fc.constantFrom('1', '0', 'f', ':', '::', '.', '255') });
    const property = fc.property(fc.oneof(fc.ipV4(), fc.ipV6(), nearMisses), (text) => {
      const address = IpAddress.parse(text);
      expect(address?.family ?? 0).toBe(isIP(text));
      if (address) expect(IpAddress.parse(String(address)).toBytes()).toEqual(address.toBytes());
    });
    fc.assert(property, { seed: 1, numRuns: 3000 });
  });
});

describe('a subnet', () => {
  test.for([
    ['10.9.8.7/8', '10.0.0.0/8', '10.255.255.255'],
    ['10.0.0.0/255.240.0.0', '10.0.0.0/12', '10.15.255.255'],
    ['192.168.1', '192.168.1.0/24', '192.168.1.255'],
    ['172.16/12', '172.16.0.0/12', '172.31.255.255'],
    ['10.0.0.1', '10.0.0.1/32', undefined],
    ['fd00:1::5/32', 'fd00:1::/32', undefined],
  ])('%s is %s, with the broadcast address %s', ([text, shown, broadcast]) => {
    expect([String(Subnet.parse(text)), Subnet.parse(text).broadcast?.toString()]).toEqual([shown, broadcast]);
  });

  test.for(['', '10.0.0.0/33', '10.0.0.0/255.0.255.0', '10.0.0.0/', '::/129', '10/8/8', '1.2.3.4.5'])(
    '%j is none',
    (text) => {
      expect(Subnet.parse(text)).toBeUndefined();
    },
  );

  test('contains addresses of its own family, mapped ones too', () => {
    const candidates = ['10.127.0.1', '::ffff:10.0.0.1', '10.128.0.0', 'a00::', 'nonsense'];

    expect(candidates.filter((text) => Subnet.parse('10.0.0.0/9').contains(text))).toEqual(candidates.slice(0, 2));
  });
});

test("the machine's interfaces include loopback, with its mask and broadcast address", () => {
  const addresses = networkInterfaces().flatMap((each) => (each.isLoopback ? each.addresses : []));

  expect(JSON.parse(JSON.stringify(addresses))).toContainEqual({
    address: '127.0.0.1',
    netmask: '255.0.0.0',
    prefixLength: 8,
    broadcast: '127.255.255.255',
    subnet: '127.0.0.0/8',
  });
});
