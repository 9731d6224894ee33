// The work of one call as callgrind counts it, which does not vary with the machine's load.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { Client } from './support/client.ts';
import { Gateway, startUpstream } from './support/gateway.ts';
import { printTable, scratchDir, sum } from './support/system.ts';

const WARM_UP = 200;
const CALLS = 2000;
// Fixed, so that the count is the same on every processor.
const CACHES = ['--I1=32768,8,64', '--D1=32768,8,64', '--LL=8388608,16,64'];

function eventsIn(dump: string): (name: string) => number {
  const line = (key: string): string[] => new RegExp(`^${key}: (.*)$`, 'm').exec(dump)?.[1]?.split(' ') ?? [];
  const [names, totals] = [line('events'), line('totals')];
  return (name) => Number(totals[names.indexOf(name)] ?? 0);
}

export async function instructions(): Promise<void> {
  // With PROFILES set, the dumps stay there for callgrind_annotate.
  const dumps = `${process.env.PROFILES ?? scratchDir()}/callgrind`;
  const fifos = `--vgdb-prefix=${scratchDir()}/vgdb`;
  const options = ['--cache-sim=yes', ...CACHES, '--instr-atstart=no', `--callgrind-out-file=${dumps}`];
  const upstream = await startUpstream();
  const gateway = await Gateway.start(['valgrind', '--tool=callgrind', fifos, ...options]);
  const tell = (...command: string[]): unknown =>
    execFileSync('vgdb', [fifos, `--pid=${gateway.process.pid}`, ...command], { stdio: 'ignore' });
  await gateway.add('open', { url: `${upstream}/open` });
  await gateway.add('oauth', { url: `${upstream}/oauth` });
  const ways: [string, Client, string][] = [
    ['HTTP', await gateway.connect(), 'open__echo'],
    ['HTTP, OAuth server', await gateway.connect(), 'oauth__echo'],
    ['stdio', await Client.overStdio(gateway.startStdio()), 'open__echo'],
  ];

  tell('instrumentation', 'on');
  const rows: (string | number)[][] = [];
  for (const [name, client, tool] of ways) {
    for (let call = 0; call < WARM_UP; call++) await client.echo(tool);
    tell('zero');
    for (let call = 0; call < CALLS; call++) await client.echo(tool);
    tell('dump');
    const count = eventsIn(fs.readFileSync(`${dumps}.${rows.length + 1}`, 'utf8'));
    const perCall = (...events: string[]): number => sum(events.map(count)) / CALLS;
    rows.push([name, perCall('Ir'), perCall('I1mr'), perCall('D1mr', 'D1mw')]);
  }
  const head = ['Way', 'Instructions', 'Misses in the code cache', 'Misses in the data cache'];
  printTable("One call, in the gateway's own process", [head, ...rows]);
}
