// A registry on loopback, with the packages that this checkout has installed and those that a test publishes.
// npm's cache cannot stand in for one: what it knows of a package depends on which command asked, and when.
import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, dirname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { lockedPackages, root } from '../../scripts/workspace.js';
import { listen } from '../support/servers.ts';

function installedPackages() {
  return lockedPackages()
    .filter(([folder, { link }]) => folder.includes('node_modules/') && !link && existsSync(join(root, folder)))
    .map(([folder]) => ({
      manifest: JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8')),
      send: (response) => archive(join(root, folder)).pipe(response),
    }));
}

function archive(folder) {
  const name = basename(folder);
  const args = ['-c', '-f', '-', `--exclude=${name}/node_modules`, '-C', dirname(folder), name];
  return spawn('tar', args, { stdio: ['ignore', 'pipe', 'inherit'] }).stdout;
}

function publishedPackage({ versions, _attachments }) {
  const tarball = Buffer.from(Object.values(_attachments)[0].data, 'base64');
  return { manifest: Object.values(versions)[0], tarball, send: (response) => response.end(tarball) };
}

/** `published` lists what has been published to it, as `{ manifest, tarball }`. */
export async function startRegistry() {
  const installed = installedPackages();
  const published = [];

  function describe(name, releases) {
    const versions = releases.map(({ manifest }) => {
      const tarball = `${handle.url}${name}/-/${basename(name)}-${manifest.version}.tgz`;
      return [manifest.version, { ...manifest, dist: { tarball } }];
    });
    return { name, 'dist-tags': { latest: versions.at(-1)[0] }, versions: Object.fromEntries(versions) };
  }

  async function answer(request, response) {
    if (request.method === 'PUT') {
      published.push(publishedPackage(await json(request)));
      return response.end('{}');
    }
    const [name, file] = decodeURIComponent(request.url.slice(1).split('?')[0]).split('/-/');
    const releases = [...installed, ...published].filter(({ manifest }) => manifest.name === name);
    const asked = releases.find(({ manifest }) => file === `${basename(name)}-${manifest.version}.tgz`);
    if (asked) return asked.send(response);
    if (file || releases.length === 0) return response.writeHead(404).end('{}');
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(describe(name, releases)));
  }

  const handle = await listen(createServer({ keepAliveTimeout: 0 }, answer));
  return Object.assign(handle, { published });
}
