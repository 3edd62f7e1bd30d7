import { pac } from '@netyard/pac';
import { afterEach } from 'vitest';
import { expect, test, vi } from '../support/fixtures.ts';
import { lookupOf } from '../support/proxies.ts';
import { ask, returning } from './ask.ts';

const NAMES = { 'wiki.test': ['fd00::7', '10.1.2.3'], 'six.test': 'fd00::6' };

async function holds(expression, options = {}) {
  const script = returning(`(${expression}) ? "DIRECT" : "PROXY no:1"`);
  const [route] = await ask(pac(script, { lookup: lookupOf(NAMES), ...options }));
  return route === 'direct';
}

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

test.for([
  'isPlainHostName("www") && !isPlainHostName("www.a.test") && !isPlainHostName("::1")',
  'dnsDomainIs("www.a.test", ".A.test") && !dnsDomainIs("www", ".a.test")',
  'localHostOrDomainIs("www", "www.a.test") && localHostOrDomainIs("www.a.test", "www.a.test")',
  '!localHostOrDomainIs("ww", "www.a.test") && !localHostOrDomainIs("www.b.test", "www.a.test")',
  'dnsDomainLevels("www") === 0 && dnsDomainLevels("www.a.test") === 2',
  'shExpMatch("http://a.test/x/y", "*/x/*") && shExpMatch("ab", "a?") && !shExpMatch("axtest", "a.test")',
  'shExpMatch("pc7.test", "pc[0-9].test") && !shExpMatch("a.test.evil", "*.test")',
  'dnsResolve("wiki.test") === "10.1.2.3" && dnsResolve("gone.test") === null && dnsResolve("six.test") === null',
  'isResolvable("wiki.test") && !isResolvable("gone.test")',
  'isInNet("wiki.test", "10.0.0.0", "255.0.0.0") && !isInNet("wiki.test", "10.2.0.0", "255.255.0.0")',
  'isInNet("192.168.7.1", "192.0.7.0", "255.0.255.0") && !isInNet(dnsResolve("gone.test"), "0.0.0.0", "0.0.0.0")',
  'convert_addr("1.2.3.4") === 0x01020304',
  'dnsResolveEx("wiki.test") === "fd00::7;10.1.2.3" && isResolvableEx("six.test") && !isResolvableEx("gone.test")',
  'isInNetEx("six.test", "fd00::/8") && !isInNetEx("10.1.2.3", "fd00::/8")',
  '/^\\d+(\\.\\d+){3}$/.test(myIpAddress())',
  '!alert("a note")',
])('%s', async (expression) => {
  expect(await holds(expression)).toBe(true);
});

test('takes the address of this machine from the options', async () => {
  const expression = 'myIpAddress() === "10.9.9.9" && myIpAddressEx() === "10.9.9.9"';
  expect(await holds(expression, { myIpAddress: '10.9.9.9' })).toBe(true);
});

test.for([
  ['weekdayRange("WED")', true],
  ['weekdayRange("TUE", "GMT")', true],
  ['weekdayRange("MON", "FRI")', true],
  ['weekdayRange("FRI", "TUE")', false],
  ['weekdayRange("FRI", "TUE", "GMT")', true],
  ['weekdayRange("SOMEDAY")', false],
  ['dateRange(25)', true],
  ['dateRange(24, "DEC", "GMT")', true],
  ['dateRange(25, "DEC", 2030)', true],
  ['dateRange(1, 15)', false],
  ['dateRange("NOV", "FEB")', true],
  ['dateRange(1, "JUN", 15, "AUG")', false],
  ['dateRange("OCT", 2030, "MAR", 2031)', true],
  ['dateRange(26, "DEC", 2030, 1, "JAN", 2031)', false],
  ['dateRange(2031, 2030)', false],
  ['timeRange(8)', true],
  ['timeRange(23, "GMT")', true],
  ['timeRange(9, 17)', false],
  ['timeRange(22, 6, "GMT")', true],
  ['timeRange(8, 30, 17, 0)', true],
  ['timeRange(8, 30, 0, 8, 30, 10)', false],
])('on Wednesday, 25 December 2030, 8:30:15 in Tokyo, %s is %s', async ([expression, expected]) => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  vi.useFakeTimers({ toFake: ['Date'], now: new Date('2030-12-24T23:30:15Z') });

  expect(await holds(expression)).toBe(expected);
});

test('looks up only the names that the script comes to, each once', async () => {
  const lookup = lookupOf(NAMES);
  const script = returning('dnsResolve(host) && isResolvable(host) ? "DIRECT" : dnsResolve("unused.test")');

  expect(await ask(pac(script, { lookup }), 'http://wiki.test/')).toEqual(['direct']);
  expect(lookup.asked).toEqual(['wiki.test']);
});

test('resolves names at the top of a script, and inside its own try', async () => {
  const script = `const wiki = dnsResolve("wiki.test");
    function FindProxyForURL() { try { return "PROXY " + wiki + ":" + dnsResolveEx("six.test").length } catch { return "DIRECT" } }`;

  expect(await ask(pac(script, { lookup: lookupOf(NAMES) }))).toEqual(['http://10.1.2.3:7']);
});

test('keeps apart questions that wait for their names at the same time', async () => {
  const lookup = (name, _options, done) => setImmediate(done, null, `10.0.0.${name.length}`);
  const hook = pac(returning('"PROXY " + dnsResolve(host)'), { lookup });

  const answers = await Promise.all(['a', 'bb', 'ccc'].map((name) => ask(hook, `http://${name}/`)));

  expect(answers.flat()).toEqual(['http://10.0.0.1', 'http://10.0.0.2', 'http://10.0.0.3']);
});

test('does not let a script remember a lookup that was cut short as one that failed', async () => {
  const script = `const known = {};
    function FindProxyForURL(url, host) {
      try { known[host] ??= isResolvable(host) } catch { known[host] = false }
      return known[host] ? "PROXY a:1" : "DIRECT";
    }`;

  expect(await ask(pac(script, { lookup: lookupOf(NAMES) }), 'http://wiki.test/')).toEqual(['http://a:1']);
});

test('remembers a name that was found for 30 seconds, and none that was not', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  const lookup = lookupOf(NAMES);
  const hook = pac(returning('isResolvable(host) ? "DIRECT" : "PROXY a:1"'), { lookup });

  for (const name of ['wiki', 'wiki', 'gone', 'gone']) await ask(hook, `http://${name}.test/`);
  vi.advanceTimersByTime(30_000);
  await ask(hook, 'http://wiki.test/');

  expect(lookup.asked).toEqual(['wiki.test', 'gone.test', 'gone.test', 'wiki.test']);
});
