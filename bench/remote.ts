// The way to a remote server: what a call costs over TLS and HTTP/2, how soon calls recover, and what idling costs.
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from './support/client.ts';
import { Gateway, startUpstream } from './support/gateway.ts';
import { type Listener, listening, makeCertificate, startNginx } from './support/nginx.ts';
import { cpuMicros, freePort, millisOf, printTable, scratchDir, start, until } from './support/system.ts';
import { type Way, compare } from './support/ways.ts';

/** `scripts/loopback-only.sh` gives it to loopback. Unlike 127.0.0.1, it is reached through a proxy. */
const FAR_ADDRESS = '203.0.113.7';
const IDLE_SECONDS = 30;

async function startTinyproxy(): Promise<Listener> {
  const [file, port] = [`${scratchDir()}/tinyproxy.conf`, await freePort()];
  fs.writeFileSync(file, `Port ${port}\nListen 127.0.0.1\nTimeout 600\nLogLevel Error\n`);
  return listening('tinyproxy', start('tinyproxy', ['-d', '-c', file]), port);
}

/** After `silence()`, the connections that are open hear nothing more, as after a change of VPN. */
async function startRelay(to: number): Promise<{ port: number; silence: () => void }> {
  const sockets: net.Socket[] = [];
  const server = net.createServer((near) => {
    const far = net.connect(to, '127.0.0.1');
    near.pipe(far).pipe(near);
    sockets.push(...[near, far].map((socket) => socket.on('error', () => undefined)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const silence = (): void => sockets.forEach((socket) => socket.unpipe().resume());
  return { port: (server.address() as net.AddressInfo).port, silence };
}

export async function remote(): Promise<void> {
  const [upstream, certificate] = [await startUpstream(), makeCertificate(FAR_ADDRESS)];
  const front = await startNginx(upstream, certificate);
  const [nginx, proxy, relay, gateway] = await Promise.all([
    startNginx(`https://127.0.0.1:${front.port}`),
    startTinyproxy(),
    startRelay(front.port),
    Gateway.start(),
  ]);
  await gateway.api('PATCH', '/settings', { ca_file: certificate.file, proxy: `127.0.0.1:${proxy.port}` });
  await gateway.add('tls', { url: `https://127.0.0.1:${front.port}/open` });
  await gateway.add('proxied', { url: `https://${FAR_ADDRESS}:${front.port}/open` });
  await gateway.add('cut', { url: `https://127.0.0.1:${relay.port}/open` });

  const client = await gateway.connect();
  const plain = async (name: string, origin: string, processes: Way['processes']): Promise<Way> => ({
    name,
    client: await Client.overHttp(`${origin}/open`),
    tool: 'echo',
    processes,
  });
  const own = [gateway.process];
  await compare('One call to a server behind TLS', [
    await plain('direct', upstream, []),
    await plain('nginx, TLS', `http://127.0.0.1:${nginx.port}`, [nginx.process]),
    { name: 'Holdgate, TLS and HTTP/2', client, tool: 'tls__echo', processes: own },
    { name: 'The same through tinyproxy', client, tool: 'proxied__echo', processes: own },
  ]);

  const answersSoon = (): Promise<boolean> =>
    Promise.race([client.echo('cut__echo').then(() => true), sleep(500, false)]);
  await until('a first call', answersSoon);
  const before = cpuMicros(gateway.process);
  await sleep(IDLE_SECONDS * 1000);
  const idleMillis = (cpuMicros(gateway.process) - before) / 1000;
  // The second call's connection is one that Holdgate would go on using.
  await client.echo('cut__echo');
  await client.echo('cut__echo');
  relay.silence();
  const recoveryMillis = await millisOf(() => until('a call after the cut', answersSoon));
  printTable('Connections', [
    ['Figure', 'Value'],
    ['From a connection going silent to the next result, s', recoveryMillis / 1000],
    [`CPU in ${IDLE_SECONDS} idle seconds with three such servers, ms`, idleMillis],
  ]);
}
