// Three network namespaces in a row: the test's own, which is the laptop; a router with tinyproxy and microsocks;
// and a host with nginx, behind which are the test's own servers.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import net from 'node:net';
import { assertIsolated, defer, run, scratchDir, startProcess, until } from '../support/index.mjs';
import { makeCertificate } from './certificates.mjs';

const ROUTER = '192.0.2.254';
/** Two addresses of the same host. The laptop has a route only to the second. */
export const [BEHIND_PROXY, ROUTED] = ['198.51.100.7', '198.51.100.8'];
export const HTTP_PROXY = `http://ann:made-up-password@${ROUTER}:8888`;
export const SOCKS_PROXY = `socks5h://CORP\\ann:made@up/password@${ROUTER}:1080`;

async function succeed(program, ...args) {
  const { code, stderr } = await run(program, args);
  assert.equal(code, 0, stderr);
}

async function startMachine(t) {
  const keeper = startProcess(t, 'unshare', ['--net', 'sh', '-c', 'echo up && exec cat']);
  await until('a namespace', () => keeper.output.stdout);
  const enter = ['--target', String(keeper.pid), '--net'];
  return {
    pid: keeper.pid,
    sh: (script) => succeed('nsenter', ...enter, 'sh', '-ec', script),
    async serve(port, ...command) {
      const { output } = startProcess(t, 'nsenter', [...enter, ...command]);
      const listeners = () => run('nsenter', [...enter, 'ss', '-Hltn', `sport = :${port}`]);
      await until(command[0], async () => (await listeners()).stdout).catch(() => assert.fail(output.stderr));
    },
  };
}

/** A socket in the file system is reached from every namespace. */
function bridgeTo(t, url) {
  const path = `${scratchDir()}/socket`;
  const server = net.createServer((near) => {
    const far = net.connect(new URL(url).port, '127.0.0.1');
    const close = () => [near, far].forEach((end) => end.destroy());
    near.on('error', close).pipe(far).on('error', close).pipe(near);
    defer(t, close);
  });
  defer(t, () => void server.close());
  server.listen(path);
  return path;
}

function nginxConfig(folder, { file, keyFile }, sockets) {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  const sites = sockets.map(
    (socket, index) => `server {
      listen ${8440 + index} ssl http2; listen ${8080 + index};
      location / { proxy_pass http://unix:${socket}; }
    }`,
  );
  return `daemon off; master_process off; user root; pid ${folder}/pid; events {}
    http {
      access_log off; ${temporary.map((kind) => `${kind}_temp_path ${folder};`).join(' ')}
      ssl_certificate ${file}; ssl_certificate_key ${keyFile};
      keepalive_requests 20; proxy_http_version 1.1; proxy_buffering off; proxy_read_timeout 1h;
      map $http_upgrade $hop { '' close; default upgrade; }
      proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $hop;
      proxy_set_header X-Protocol $server_protocol; proxy_set_header X-From $remote_addr;
      ${sites.join('\n')}
    }`;
}

/** `servers` are URLs on loopback, by name. */
export async function startOffice(t, servers) {
  assertIsolated();
  const folder = scratchDir();
  const [router, host, authority] = await Promise.all([startMachine(t), startMachine(t), makeCertificate()]);
  const laptop = (script) => succeed('sh', '-ec', script);
  await laptop(`
    ip link add name near type veth peer name near netns ${router.pid}
    ip link add name far netns ${router.pid} type veth peer name far netns ${host.pid}
    ip address add 192.0.2.1/24 dev near; ip link set near up`);
  await router.sh(`
    ip address add ${ROUTER}/24 dev near; ip link set near up; ip link set far up
    echo 1 > /proc/sys/net/ipv4/ip_forward`);
  await host.sh(`ip address add ${BEHIND_PROXY}/24 dev far; ip address add ${ROUTED}/24 dev far`);

  let lease = 100;
  /** Brings the far link up. As after a change of VPN, old connections lead nowhere, and nobody is told. */
  async function restore() {
    const [own, routers] = [`192.0.2.${++lease}`, `198.51.100.${lease}`];
    await router.sh(`ip address flush dev far; ip address add ${routers}/24 dev far`);
    await host.sh(`ip link set far up; ip route replace default via ${routers}`);
    await laptop(`
      ip address del 192.0.2.${lease - 1}/32 dev near || true; ip address add ${own}/32 dev near
      ip route replace ${ROUTED} via ${ROUTER} src ${own}`);
  }
  await restore();

  const site = await makeCertificate({
    commonName: 'site',
    names: `IP:${BEHIND_PROXY},IP:${ROUTED}`,
    issuer: authority,
  });
  const sockets = Object.values(servers).map((url) => bridgeTo(t, url));
  fs.writeFileSync(`${folder}/nginx.conf`, nginxConfig(folder, site, sockets));
  fs.writeFileSync(`${folder}/tinyproxy.conf`, 'Port 8888\nTimeout 600\nBasicAuth ann made-up-password\n');
  await Promise.all([
    host.serve(8440, 'nginx', '-c', `${folder}/nginx.conf`, '-e', 'stderr'),
    router.serve(8888, 'tinyproxy', '-d', '-c', `${folder}/tinyproxy.conf`),
    router.serve(1080, 'microsocks', '-u', 'CORP\\ann', '-P', 'made@up/password'),
  ]);

  return {
    caFile: authority.file,
    cut: () => host.sh('ip link set far down'),
    restore,
    urlOf(name, { address = BEHIND_PROXY, isSecure = true } = {}) {
      const { protocol, pathname } = new URL(servers[name]);
      const port = (isSecure ? 8440 : 8080) + Object.keys(servers).indexOf(name);
      return `${protocol.replace(':', isSecure ? 's:' : ':')}//${address}:${port}${pathname}`;
    },
  };
}
