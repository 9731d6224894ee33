// Processes, scratch folders and what Linux says about them. All of it ends with the benchmark.
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const ROOT = path.resolve(import.meta.dirname, '../..');

const children = new Set<ChildProcess>();
const scratchRoot = fs.mkdtempSync(path.join(os.tmpdir(), 'holdgate-bench-'));

process.on('SIGINT', () => process.exit(130));
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  fs.rmSync(scratchRoot, { recursive: true, force: true, maxRetries: 5 });
});

export const scratchDir = (): string => fs.mkdtempSync(`${scratchRoot}/`);

export function start(command: string, args: string[], options: SpawnOptions = {}): ChildProcess {
  const env = { PATH: process.env.PATH, HOME: scratchDir(), ...options.env };
  const child = spawn(command, args, { stdio: 'ignore', ...options, env });
  children.add(child.on('exit', () => children.delete(child)));
  return child;
}

export async function stop(child: ChildProcess): Promise<void> {
  if (children.has(child) && child.kill()) await once(child, 'exit');
}

export async function stopAll(): Promise<void> {
  for (const child of [...children].reverse()) await stop(child);
}

export async function freePort(): Promise<number> {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export async function until<T>(
  what: string,
  probe: () => T | Promise<T>,
  everyMs = 10,
): Promise<NonNullable<T>> {
  let cause: unknown;
  for (const end = performance.now() + 120_000; performance.now() < end; await sleep(everyMs)) {
    try {
      const value = await probe();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
  }
  throw new Error(`Timed out waiting for ${what}`, { cause });
}

/** Time on a CPU, over all threads that are alive. */
export function cpuMicros({ pid }: ChildProcess): number {
  const nanos = (task: string): number =>
    parseInt(fs.readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'));
  return sum(fs.readdirSync(`/proc/${pid}/task`).map(nanos)) / 1000;
}

export function memoryMb({ pid }: ChildProcess, kind: 'VmRSS' | 'VmHWM'): number {
  const [, after = ''] = fs.readFileSync(`/proc/${pid}/status`, 'utf8').split(`${kind}:`);
  return parseInt(after) / 1024;
}

export const descriptors = ({ pid }: ChildProcess): number => fs.readdirSync(`/proc/${pid}/fd`).length;

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export const quantile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] ?? NaN;

export const median = (values: number[]): number => quantile(values, 0.5);

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

export async function millisOf(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** Prints a Markdown table, ready for the docs. */
export function printTable(title: string, rows: (string | number)[][]): void {
  const show = (cell: string | number): string =>
    typeof cell === 'string' ? cell : cell.toLocaleString('en', { maximumSignificantDigits: 3 });
  const [head = '', ...body] = rows.map((row) => `| ${row.map(show).join(' | ')} |`);
  console.log(['', `## ${title}`, '', head, `|${'---|'.repeat(rows[0]?.length ?? 0)}`, ...body].join('\n'));
}
