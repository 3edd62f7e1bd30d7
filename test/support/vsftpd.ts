import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { serverCertificate } from './certificates.ts';
import { LOOPBACK, startDaemon } from './daemon.ts';

/**
 * Starts Debian's vsftpd for one scheme, as the user who runs the tests, so it needs no account. Its one login is
 * `anonymous`, with any password or only with `password`. Under TLS it refuses plain text and demands session reuse.
 */
export async function startVsftpd(scheme, { password, ...extra } = {}) {
  const daemon = await startDaemon({
    program: 'vsftpd',
    debianPackage: 'vsftpd',
    ports: ['ftp'],
    async configure({ folder, ports }) {
      const saved = async (name, content) => {
        await writeFile(join(folder, name), content);
        return join(folder, name);
      };
      await mkdir(join(folder, 'root'));
      const encryption = {
        ssl_enable: true,
        implicit_ssl: scheme === 'ftps',
        allow_anon_ssl: true,
        force_anon_logins_ssl: true,
        force_anon_data_ssl: true,
        require_ssl_reuse: true,
        strict_ssl_read_eof: true,
        ssl_ciphers: 'HIGH',
        rsa_cert_file: await saved('cert.pem', serverCertificate.cert),
        rsa_private_key_file: await saved('key.pem', serverCertificate.key),
      };
      const settings = {
        listen: true,
        listen_address: LOOPBACK,
        listen_port: ports.ftp,
        run_as_launching_user: true,
        // These need privileges, or a kernel that a container may not have.
        seccomp_sandbox: false,
        isolate: false,
        isolate_network: false,
        anonymous_enable: true,
        anon_root: join(folder, 'root'),
        anon_world_readable_only: false,
        write_enable: true,
        anon_upload_enable: true,
        anon_other_write_enable: true,
        delay_failed_login: 0,
        xferlog_enable: true,
        log_ftp_protocol: true,
        vsftpd_log_file: await saved('log', ''),
        ...(password && { secure_email_list_enable: true, email_password_file: await saved('passwords', password) }),
        ...(scheme !== 'ftp' && encryption),
        ...extra,
      };
      const spelled = (value) => ({ true: 'YES', false: 'NO' })[value] ?? value;
      const lines = Object.entries(settings).map(([name, value]) => `${name}=${spelled(value)}\n`);
      return [await saved('vsftpd.conf', lines.join(''))];
    },
  });
  const root = join(daemon.folder, 'root');
  const url = `${scheme}://${LOOPBACK}:${daemon.ports.ftp}/`;
  return {
    root,
    url,
    stop: daemon.stop,
    /** Puts a file on the server, and gives its URL. */
    async add(name, content) {
      await writeFile(join(root, name), content);
      return url + encodeURIComponent(name);
    },
    /** How often it was sent a command. */
    async count(command) {
      return (await readFile(join(daemon.folder, 'log'), 'utf8')).split(`", "${command}`).length - 1;
    },
  };
}
