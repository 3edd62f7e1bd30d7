// Uses each scheme of `netyard`, and so each dependency that is loaded on first use.
import { createDevelopmentAuthority, createManager, delimited, type Manager } from 'netyard';
import * as testing from 'netyard/testing';

async function overChannel(net: Manager, url: string): Promise<string | undefined> {
  const authority = await createDevelopmentAuthority();
  const { cert, key } = await authority.issue({ names: ['127.0.0.1'] });
  const framing = delimited('\n');
  const listener = await net.listen(url, { framing, tls: { cert, key } });
  const client = await net.connect(listener.url, { framing, tls: { ca: authority.cert } });
  await client.send(listener.url.protocol);
  for await (const channel of listener) return (await channel.receive())?.text();
}

async function overUdp(net: Manager): Promise<string | undefined> {
  const bound = await net.bind('udp://127.0.0.1:0');
  await (await net.connect(bound.url)).send('udp:');
  return (await bound.receive())?.text();
}

export async function useStandardSchemes(peers: Record<string, string>): Promise<unknown[]> {
  if (Object.keys(testing).length === 0) throw new Error('netyard/testing is empty');
  const net = createManager({ cookies: true, hsts: true, cache: true });
  const said: unknown[] = [];
  for (const url of [peers.http, peers.https, peers.file, 'data:,data:']) said.push(await net.get(url).text());
  for (const scheme of ['tcp', 'tls', 'ws', 'wss']) said.push(await overChannel(net, `${scheme}://127.0.0.1:0`));
  said.push(await overChannel(net, peers.unix), await overUdp(net));
  said.push(await net.get(peers.http, { proxy: peers.socks, http: {} }).text());
  await net.close();
  return said;
}
