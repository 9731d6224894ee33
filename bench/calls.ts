// What one call costs through Holdgate, beside a direct connection, nginx as a bare proxy, and mcp-remote.
import type { ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import { Client } from './support/client.ts';
import { Gateway, startUpstream } from './support/gateway.ts';
import {
  ROOT,
  cpuMicros,
  freePort,
  median,
  memoryMb,
  millisOf,
  printTable,
  range,
  scratchDir,
  start,
  sum,
  until,
} from './support/system.ts';

const ROUNDS = 15;
const CALLS_PER_ROUND = 400;
const AT_ONCE = 32;
const SLOW_TOOL_MS = 50;

interface Way {
  name: string;
  client: Client;
  tool: string;
  processes: ChildProcess[];
}

interface Figures {
  addedMicros: number;
  cpuMicros: number;
  slowShare: number;
  megabytes: number;
}

async function viaNginx(upstream: string): Promise<Way> {
  const [folder, port] = [scratchDir(), await freePort()];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder};`,
  );
  const config = `
    daemon off; master_process off; pid ${folder}/pid; events {}
    http {
      access_log off; keepalive_requests 10000000; keepalive_timeout 1h; ${temporary.join(' ')}
      upstream mcp { server ${new URL(upstream).host}; keepalive ${AT_ONCE * 2}; keepalive_requests 10000000; }
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass http://mcp; proxy_http_version 1.1; proxy_set_header Connection ''; }
      }
    }`;
  fs.writeFileSync(`${folder}/nginx.conf`, config);
  const nginx = start('/usr/sbin/nginx', ['-c', `${folder}/nginx.conf`, '-e', `${folder}/errors`]);
  const client = await until('nginx', () => Client.overHttp(`http://127.0.0.1:${port}/open`));
  return { name: 'nginx', client, tool: 'echo', processes: [nginx] };
}

async function viaMcpRemote(upstream: string): Promise<Way> {
  const args = [`${ROOT}/node_modules/.bin/mcp-remote`, `${upstream}/open`, '--allow-http'];
  const bridge = start(process.execPath, args, { stdio: ['pipe', 'pipe', 'ignore'] });
  return {
    name: 'mcp-remote, stdio',
    client: await Client.overStdio(bridge),
    tool: 'echo',
    processes: [bridge],
  };
}

async function latencyMicros({ client, tool }: Way): Promise<number> {
  const times: number[] = [];
  while (times.length < CALLS_PER_ROUND) times.push(1000 * (await millisOf(() => client.echo(tool))));
  return median(times);
}

async function underLoad(
  { client, tool, processes }: Way,
  callsEach: number,
  delay = 0,
): Promise<{ millis: number; cpuMicros: number }> {
  const cpu = (): number => sum(processes.map(cpuMicros));
  const caller = async (): Promise<void> => {
    for (let call = 0; call < callsEach; call++) await client.echo(tool, { delay });
  };
  const before = cpu();
  const millis = await millisOf(() => Promise.all(range(AT_ONCE).map(caller)));
  return { millis, cpuMicros: (cpu() - before) / (AT_ONCE * callsEach) };
}

/** The ways take turns, so that a change in the machine's speed falls on all alike. */
async function inTurns(
  ways: Way[],
  rounds: number,
  measure: (way: Way) => Promise<number>,
): Promise<number[][]> {
  const results = ways.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, way] of ways.entries()) results[index]?.push(await measure(way));
  }
  return results;
}

export async function calls(): Promise<void> {
  const upstream = await startUpstream();
  const gateway = await Gateway.start();
  await gateway.add('open', { url: `${upstream}/open` });
  await gateway.add('oauth', { url: `${upstream}/oauth` });
  const greeted = performance.now();
  const relay = gateway.startStdio();
  const relayed = await Client.overStdio(relay);
  const greetingMillis = performance.now() - greeted;
  const own = [gateway.process];
  const ways: Way[] = [
    { name: 'direct', client: await Client.overHttp(`${upstream}/open`), tool: 'echo', processes: [] },
    await viaNginx(upstream),
    { name: 'Holdgate, HTTP', client: await gateway.connect(), tool: 'open__echo', processes: own },
    {
      name: 'Holdgate, HTTP, OAuth server',
      client: await gateway.connect(),
      tool: 'oauth__echo',
      processes: own,
    },
    { name: 'Holdgate, stdio', client: relayed, tool: 'open__echo', processes: [...own, relay] },
    await viaMcpRemote(upstream),
  ];

  for (const way of ways) await underLoad(way, 100);
  const latency = await inTurns(ways, ROUNDS, latencyMicros);
  const cpu = await inTurns(ways, 3, async (way) => (await underLoad(way, 200)).cpuMicros);
  const slow = await inTurns(ways, 3, async (way) => (await underLoad(way, 20, SLOW_TOOL_MS)).millis);
  const figures = ways.map(({ processes }, index): Figures => ({
    addedMicros: median((latency[index] ?? []).map((micros, round) => micros - (latency[0]?.[round] ?? NaN))),
    cpuMicros: median(cpu[index] ?? []),
    slowShare: median(slow[0] ?? []) / median(slow[index] ?? []),
    megabytes: sum(processes.map((child) => memoryMb(child, 'VmRSS'))),
  }));
  report(ways, figures, median(latency[0] ?? []));
  console.log(
    `\n\`holdgate stdio\`: started and initialized in ${greetingMillis.toFixed(0)} ms, ${memoryMb(relay, 'VmHWM').toFixed(1)} MB at its peak.`,
  );
}

function report(ways: Way[], figures: Figures[], directMicros: number): void {
  const rows = figures.map((row, index) => [
    ways[index]?.name ?? '',
    row.addedMicros,
    row.cpuMicros,
    row.slowShare,
    row.megabytes,
  ]);
  const head = [
    'Way',
    'Latency added, µs',
    'CPU per call, µs',
    `${AT_ONCE} at once to a ${SLOW_TOOL_MS} ms tool, of direct`,
    'Memory, MB',
  ];
  printTable(`One call (direct: ${directMicros.toFixed(0)} µs)`, [head, ...rows.slice(1)]);
  const [, nginx, http, oauth, stdio, remote] = figures;
  if (!nginx || !http || !oauth || !stdio || !remote) return;
  printTable('Ratios', [
    ['', 'Open server', 'OAuth server'],
    [
      'Latency added, Holdgate / nginx',
      http.addedMicros / nginx.addedMicros,
      oauth.addedMicros / nginx.addedMicros,
    ],
    ['CPU per call, Holdgate / nginx', http.cpuMicros / nginx.cpuMicros, oauth.cpuMicros / nginx.cpuMicros],
    ['Latency added over stdio, mcp-remote / Holdgate', remote.addedMicros / stdio.addedMicros, ''],
  ]);
}
