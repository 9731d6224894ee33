// Measures ways of reaching one tool side by side.
import type { ChildProcess } from 'node:child_process';
import type { Client } from './client.ts';
import { cpuMicros, median, memoryMb, millisOf, printTable, range, sum } from './system.ts';

const ROUNDS = 15;
const CALLS_PER_ROUND = 400;
const LONGEST_ROUND_MS = 1000;
const AT_ONCE = 32;
const SLOW_TOOL_MS = 50;

export interface Way {
  name: string;
  client: Client;
  tool: string;
  processes: ChildProcess[];
}

export interface Figures {
  addedMicros: number;
  cpuMicros: number;
  slowShare: number;
  megabytes: number;
}

async function latencyMicros({ client, tool }: Way): Promise<number> {
  const times: number[] = [];
  const end = performance.now() + LONGEST_ROUND_MS;
  while (times.length < CALLS_PER_ROUND && performance.now() < end)
    times.push(1000 * (await millisOf(() => client.echo(tool))));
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

/** Prints how each way compares with the first, which is the direct one. */
export async function compare(title: string, ways: Way[]): Promise<Figures[]> {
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
  printTable(`${title} (direct: ${median(latency[0] ?? []).toFixed(0)} µs)`, [head, ...rows.slice(1)]);
  return figures;
}
