// What open windows cost while nobody calls anything, and how long a new one waits for its tools.
import type { ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from './support/client.ts';
import { Gateway } from './support/gateway.ts';
import {
  median,
  millisOf,
  printTable,
  range,
  scratchDir,
  start,
  stop,
  sum,
  until,
} from './support/system.ts';

const WINDOWS = 10;
const SERVERS = 10;
const COMMAND = `${import.meta.dirname}/support/command.mjs`;

/** The proportional set size, since these processes share most of their pages. */
function shareMb({ pid }: ChildProcess): number {
  const [, after = ''] = fs.readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8').split('Pss:');
  return parseInt(after) / 1024;
}

function processesWith(argument: string): number {
  const has = (pid: string): boolean => {
    try {
      return fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(argument);
    } catch {
      return false;
    }
  };
  return fs.readdirSync('/proc').filter(has).length;
}

async function listed(process: ChildProcess): Promise<ChildProcess> {
  await (await Client.overStdio(process)).result('tools/list');
  return process;
}

export async function windows(): Promise<void> {
  const hangFile = `${scratchDir()}/hang`;
  const direct: ChildProcess[] = [];
  const startOne = () =>
    listed(start(process.execPath, [COMMAND, hangFile], { stdio: ['pipe', 'pipe', 'ignore'] }));
  while (direct.length < WINDOWS * SERVERS) direct.push(...(await Promise.all(range(SERVERS).map(startOne))));
  const directRow = ['Each window starts its servers', processesWith(hangFile), sum(direct.map(shareMb))];
  await Promise.all(direct.map(stop));

  const gateway = await Gateway.start();
  for (const n of range(SERVERS))
    await gateway.add(`s${n}`, { command: process.execPath, args: [COMMAND, hangFile] });
  const open = await Promise.all(range(WINDOWS).map(() => listed(gateway.startStdio())));
  const hasSettled = async () =>
    processesWith(hangFile) === 0 && (await sleep(2000), processesWith(hangFile) === 0);
  await until('the lists to settle', hasSettled, 200);
  printTable(`${WINDOWS} open windows with ${SERVERS} command servers each`, [
    ['Way', 'Server processes', 'Memory, MB'],
    directRow,
    ['Holdgate', processesWith(hangFile), sum([gateway.process, ...open].map(shareMb))],
  ]);

  fs.writeFileSync(hangFile, '');
  const waits: number[] = [];
  while (waits.length < 5) waits.push(await millisOf(async () => stop(await listed(gateway.startStdio()))));
  printTable('A new window while every server hangs', [
    ['From its start to its list', 'ms'],
    ['Median of five', median(waits)],
    ['Longest', Math.max(...waits)],
  ]);
}
