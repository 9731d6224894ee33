import { type ChildProcess, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { freePort, scratchDir, start, until } from './system.ts';

export interface Listener {
  process: ChildProcess;
  port: number;
}

export interface Certificate {
  file: string;
  keyFile: string;
}

export function makeCertificate(address: string): Certificate {
  const folder = scratchDir();
  const [file, keyFile] = [`${folder}/certificate.pem`, `${folder}/key.pem`];
  const args = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench'.split(' ');
  args.push('-addext', `subjectAltName=IP:${address},IP:127.0.0.1`, '-keyout', keyFile, '-out', file);
  execFileSync('openssl', args, { stdio: 'ignore' });
  return { file, keyFile };
}

export async function listening(what: string, process: ChildProcess, port: number): Promise<Listener> {
  await until(what, async () => {
    const socket = net.connect(port, '127.0.0.1');
    await once(socket, 'connect');
    return socket.destroy();
  });
  return { process, port };
}

/** A bare proxy to `origin`, with keep-alive and no log. Given a certificate, it speaks TLS and HTTP/2. */
export async function startNginx(origin: string, certificate?: Certificate): Promise<Listener> {
  const [folder, port, { protocol, host }] = [scratchDir(), await freePort(), new URL(origin)];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder};`,
  );
  const listen = certificate
    ? `listen ${port} ssl http2; ssl_certificate ${certificate.file}; ssl_certificate_key ${certificate.keyFile};`
    : `listen 127.0.0.1:${port};`;
  const config = `
    daemon off; master_process off; pid ${folder}/pid; events {}
    http {
      access_log off; keepalive_requests 10000000; keepalive_timeout 1h; ${temporary.join(' ')}
      upstream mcp { server ${host}; keepalive 64; keepalive_requests 10000000; }
      server {
        ${listen}
        location / { proxy_pass ${protocol}//mcp; proxy_http_version 1.1; proxy_set_header Connection ''; }
      }
    }`;
  fs.writeFileSync(`${folder}/nginx.conf`, config);
  const process = start('/usr/sbin/nginx', ['-c', `${folder}/nginx.conf`, '-e', `${folder}/errors`]);
  return listening('nginx', process, port);
}
