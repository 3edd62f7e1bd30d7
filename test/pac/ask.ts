export const returning = (expression) => `function FindProxyForURL(url, host) { return ${expression}; }`;

/** Asks a hook as a manager would. */
export function ask(hook, address = 'http://a.test/') {
  const url = new URL(address);
  return hook({ kind: 'request', url, protocol: url.protocol.slice(0, -1), host: url.hostname });
}
