import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createDevelopmentAuthority, type DevelopmentAuthority } from '@netyard/tls';
import { type DaemonPlace, LOOPBACK, startDaemon } from './daemon.ts';

type Scheme = 'http' | 'https';

export interface NginxOptions {
  /** Directives for the one `server` block, which answers both schemes. */
  directives?: string;
  /** The schemes that speak HTTP/2: https by ALPN beside 1.1, and http by prior knowledge in its place. */
  http2?: readonly Scheme[];
  /** Files to put beside the config, by the name that the directives call them. */
  files?: Readonly<Record<string, string>>;
}

export interface Nginx {
  /** The root URL for each scheme, with its closing slash. */
  readonly urls: Readonly<Record<Scheme, string>>;
  /** The folder that it serves. */
  readonly root: string;
  /** Issued its certificate: pass `authority.cert` as `tls.ca`. */
  readonly authority: DevelopmentAuthority;
  stop(): Promise<void>;
}

/** Starts Debian's nginx with one worker, serving an empty folder over http and https. */
export async function startNginx(options: NginxOptions = {}): Promise<Nginx> {
  const authority = await createDevelopmentAuthority({ name: 'nginx test CA' });
  const { cert, key } = await authority.issue({ names: [LOOPBACK, 'localhost'] });
  const { folder, ports, stop } = await startDaemon<Scheme>({
    program: 'nginx',
    debianPackage: 'nginx',
    ports: ['http', 'https'],
    async configure(place) {
      const contents = {
        ...options.files,
        'cert.pem': cert,
        'key.pem': key,
        'nginx.conf': configuration(place, options),
      };
      for (const [name, content] of Object.entries(contents)) await writeFile(join(place.folder, name), content);
      await mkdir(join(place.folder, 'root'));
      return ['-p', place.folder, '-c', 'nginx.conf', '-e', 'stderr'];
    },
  });
  const urls = { http: `http://${LOOPBACK}:${ports.http}/`, https: `https://${LOOPBACK}:${ports.https}/` };
  return { urls, root: join(folder, 'root'), authority, stop };
}

function configuration({ ports }: DaemonPlace<Scheme>, { directives = '', http2 = [] }: NginxOptions): string {
  const versionOf = (scheme: Scheme): string => (http2.includes(scheme) ? 'http2' : '');
  // Started by root, the worker would become "nobody", who cannot enter the folder.
  const user = process.getuid?.() === 0 ? 'user root;' : '';
  // The built-in paths are under /var, where an ordinary user cannot write.
  const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (use) => `${use}_temp_path temporary-${use};`,
  );
  return `
    ${user}
    daemon off;
    pid nginx.pid;
    error_log stderr;
    events { worker_connections 1024; }
    http {
      ${temporaryPaths.join('\n')}
      access_log off;
      types { text/plain txt; application/json json; }
      default_type application/octet-stream;
      server {
        listen ${LOOPBACK}:${ports.http} ${versionOf('http')};
        listen ${LOOPBACK}:${ports.https} ssl ${versionOf('https')};
        ssl_protocols TLSv1.2 TLSv1.3;
        ssl_certificate cert.pem;
        ssl_certificate_key key.pem;
        root root;
        ${directives}
      }
    }
  `;
}
