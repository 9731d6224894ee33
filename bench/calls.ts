// What one call costs through Holdgate, beside a direct connection, nginx as a bare proxy, and two bridges.
import { Client } from './support/client.ts';
import { Gateway, startUpstream } from './support/gateway.ts';
import { startNginx } from './support/nginx.ts';
import { ROOT, memoryMb, printTable, start } from './support/system.ts';
import { type Figures, type Way, compare } from './support/ways.ts';

async function viaNginx(upstream: string): Promise<Way> {
  const nginx = await startNginx(upstream);
  const client = await Client.overHttp(`http://127.0.0.1:${nginx.port}/open`);
  return { name: 'nginx', client, tool: 'echo', processes: [nginx.process] };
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

async function viaMcpCompressor(upstream: string): Promise<Way> {
  const args = ['-n', 'up', '--', `${upstream}/open`, '--auth', 'explicit-headers'];
  const bridge = start(`${ROOT}/bench/.venv/bin/mcp-compressor`, args, { stdio: ['pipe', 'pipe', 'ignore'] });
  const client = await Client.overStdio(bridge);
  client.wrap = (tool_input) => ({ tool_name: 'echo', tool_input });
  return { name: 'mcp-compressor, stdio', client, tool: 'up_invoke_tool', processes: [bridge] };
}

export async function calls(): Promise<void> {
  const upstream = await startUpstream();
  const gateway = await Gateway.start();
  await gateway.add('open', { url: `${upstream}/open` });
  await gateway.add('oauth', { url: `${upstream}/oauth` });
  await gateway.add('dpop', { url: `${upstream}/dpop` });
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
    {
      name: 'Holdgate, HTTP, DPoP server',
      client: await gateway.connect(),
      tool: 'dpop__echo',
      processes: own,
    },
    { name: 'Holdgate, stdio', client: relayed, tool: 'open__echo', processes: [...own, relay] },
    await viaMcpCompressor(upstream),
    await viaMcpRemote(upstream),
  ];

  printRatios(await compare('One call', ways));
  console.log(
    `\n\`holdgate stdio\`: started and initialized in ${greetingMillis.toFixed(0)} ms, ${memoryMb(relay, 'VmHWM').toFixed(1)} MB at its peak.`,
  );
}

function printRatios(figures: Figures[]): void {
  const [, nginx, http, oauth, , stdio, compressor] = figures;
  if (!nginx || !http || !oauth || !stdio || !compressor) return;
  printTable('Ratios', [
    ['', 'Open server', 'OAuth server'],
    [
      'Latency added, Holdgate / nginx',
      http.addedMicros / nginx.addedMicros,
      oauth.addedMicros / nginx.addedMicros,
    ],
    ['CPU per call, Holdgate / nginx', http.cpuMicros / nginx.cpuMicros, oauth.cpuMicros / nginx.cpuMicros],
    ['Latency added over stdio, mcp-compressor / Holdgate', compressor.addedMicros / stdio.addedMicros, ''],
  ]);
}
