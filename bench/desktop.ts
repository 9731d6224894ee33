// The tray app's memory and idle CPU on a virtual display: node bench/desktop.ts [PATH/holdgate-desktop]
import type { ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const SERVERS = 5;
const IDLE_SECONDS = 30;
const SETTLE_MS = 5000;

interface App {
  process: ChildProcess;
  home: string;
  addListedServer(server: { name: string; url: string }): Promise<unknown>;
  stop(): Promise<unknown>;
}

interface Session {
  env: NodeJS.ProcessEnv;
  bus: unknown;
  startApp(options: { program: string }): Promise<App>;
  run(command: string, ...args: string[]): Promise<string>;
  untilWindows(count: number): Promise<string[]>;
}

/** What is used here of the desktop tests' support, which is plain JavaScript. */
interface Support {
  startSession(scope: null): Promise<Session>;
  startTray(scope: null, session: Session): Promise<{ item(label: string): Promise<unknown> }>;
  startDunst(scope: null, session: Session): Promise<unknown>;
  startKeyring(scope: null, bus: unknown): Promise<unknown>;
  startPlainServer(scope: null): Promise<{ url: string }>;
  startProcess(scope: null, command: string, args: string[], options: object): unknown;
}

const read = (file: string) => fs.readFileSync(`/proc/${file}`, 'utf8');
const threads = (pid: number) => fs.readdirSync(`/proc/${pid}/task`).map((id) => `${pid}/task/${id}`);
const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);

function withDescendants(pid: number): number[] {
  const parentOf = (id: string) => {
    try {
      return Number(/^PPid:\s*(\d+)/m.exec(read(`${id}/status`))?.[1]);
    } catch {
      return undefined;
    }
  };
  const children = fs.readdirSync('/proc').filter((id) => /^\d+$/.test(id) && parentOf(id) === pid);
  return [pid, ...children.map(Number).flatMap(withDescendants)];
}

function pss(pid: number): string {
  const kilobytes = (id: number) => Number(/^Pss:\s*(\d+)/m.exec(read(`${id}/smaps_rollup`))?.[1]);
  return `${(sum(withDescendants(pid).map(kilobytes)) / 1024).toFixed(0)} MB`;
}

async function idleCpu(pid: number): Promise<string> {
  const nanoseconds = () =>
    new Map(
      withDescendants(pid)
        .flatMap(threads)
        .map((thread) => [thread, parseInt(read(`${thread}/schedstat`))]),
    );
  const before = nanoseconds();
  await sleep(IDLE_SECONDS * 1000);
  const used = sum([...nanoseconds()].map(([thread, now]) => now - (before.get(thread) ?? 0)));
  return `${(used / 1e6).toFixed(1)} ms in ${IDLE_SECONDS} s`;
}

const root = path.resolve(import.meta.dirname, '..');
const program = path.resolve(process.argv[2] ?? `${root}/target/release/holdgate-desktop`);
const support = (await import(`${root}/tests/desktop/support/index.mjs`)) as Support;

const session = await support.startSession(null);
support.startProcess(null, 'openbox', [], { env: session.env });
const tray = await support.startTray(null, session);
await support.startDunst(null, session);
await support.startKeyring(null, session.bus);
const { url } = await support.startPlainServer(null);

const started = performance.now();
const app = await session.startApp({ program });
const pid = Number(app.process.pid);
await tray.item('Open Holdgate');
const rows = [['From start to a working menu', `${(performance.now() - started).toFixed(0)} ms`]];

for (let added = 0; added < SERVERS; added++) await app.addListedServer({ name: `server${added}`, url });
await sleep(SETTLE_MS);
rows.push(
  [`PSS in the tray, with ${SERVERS} servers`, pss(pid)],
  ['CPU when idle in the tray', await idleCpu(pid)],
);

const asked = performance.now();
await session.run(program, '--home', app.home);
const windows = await session.untilWindows(1);
rows.push(['From a second start to the window', `${(performance.now() - asked).toFixed(0)} ms`]);
await sleep(SETTLE_MS);
rows.push(["PSS with the window open, WebKit's processes included", pss(pid)]);

await session.run('wmctrl', '-i', '-c', ...windows);
await session.untilWindows(0);
await sleep(SETTLE_MS);
rows.push(['PSS after closing the window', pss(pid)], ['CPU when idle after that', await idleCpu(pid)]);

await app.stop();
for (const row of [['Tray app', 'Measured'], ['---', '---'], ...rows]) console.log(`| ${row.join(' | ')} |`);
process.exit();
