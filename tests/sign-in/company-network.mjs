// A proxy that wants a password and signs TLS anew, as a company's does. Behind it are the test's own servers.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { defer, listen, run, scratchDir } from '../support/index.mjs';

async function makeCertificates() {
  const cwd = scratchDir();
  const common = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2';
  for (const rest of [
    '-subj /CN=company-ca -keyout ca.key -out ca.pem',
    '-subj /CN=site -keyout site.key -out site.pem -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE ' +
      '-addext subjectAltName=DNS:*.company.test,IP:127.0.0.1',
  ]) {
    const { code, stderr } = await run('openssl', `${common} ${rest}`.split(' '), { cwd });
    assert.equal(code, 0, stderr);
  }
  const [key, cert] = ['site.key', 'site.pem'].map((name) => fs.readFileSync(`${cwd}/${name}`));
  return { caFile: `${cwd}/ca.pem`, secureContext: tls.createSecureContext({ key, cert }) };
}

/** `https://ANY.company.test:PORT` leads to the plain server on that loopback port. */
export async function startCompanyNetwork(t) {
  const { caFile, secureContext } = await makeCertificates();
  const tunnels = [];
  const proxy = await listen(t, (_, response) => response.writeHead(502).end());
  const sockets = [];
  defer(t, () => sockets.forEach((socket) => socket.destroy()));

  function decrypt(socket, port) {
    const [outer, inner] = [
      new tls.TLSSocket(socket, { isServer: true, secureContext }),
      net.connect(port, '127.0.0.1'),
    ];
    const close = () => [outer, inner].forEach((end) => end.destroy());
    outer.on('error', close).pipe(inner).on('error', close).pipe(outer);
    sockets.push(socket, outer, inner);
  }

  proxy.server.on('connect', ({ url, headers }, socket) => {
    sockets.push(socket.on('error', () => {}));
    if (headers['proxy-authorization'] !== `Basic ${btoa('ann:p@ss')}`)
      return socket.end('HTTP/1.1 407 No\r\n\r\n');
    const [host, port] = url.split(':');
    tunnels.push(host);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    decrypt(socket, Number(port));
  });

  /** An https origin on loopback for the plain server on `port`. */
  async function tlsInFrontOf(port) {
    const server = net.createServer((socket) => decrypt(socket, port()));
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    defer(t, () => void server.close());
    return `https://127.0.0.1:${server.address().port}`;
  }
  return { caFile, tunnels, tlsInFrontOf, proxyUrl: `http://ann:p%40ss@127.0.0.1:${proxy.port}` };
}
