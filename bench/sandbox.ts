// What confinement adds to a command's start and to a call.
import { Gateway } from './support/gateway.ts';
import { median, millisOf, printTable, scratchDir } from './support/system.ts';

const STARTS = 30;
const CALLS = 3000;
const NAMES = ['free', 'confined'] as const;

type Name = (typeof NAMES)[number];

/** The two take turns. */
async function medians(count: number, millis: (name: Name) => Promise<number>): Promise<number[]> {
  const times: Record<Name, number[]> = { free: [], confined: [] };
  while (times.confined.length < count) for (const name of NAMES) times[name].push(await millis(name));
  const [free, confined] = [median(times.free), median(times.confined)];
  return [free, confined, confined - free];
}

export async function sandbox(): Promise<void> {
  const gateway = await Gateway.start();
  const server = { command: process.execPath, args: [`${import.meta.dirname}/support/command.mjs`, 'never'] };
  await gateway.add('free', server);
  await gateway.add('confined', { ...server, sandbox: { write: [scratchDir()], network: ['example.com'] } });

  // Each new client gets a copy of its own.
  const starts = await medians(STARTS, async (name) => {
    const client = await gateway.connect();
    return millisOf(() => client.result('tools/call', { name: `${name}__echo` }));
  });
  const client = await gateway.connect();
  const calls = await medians(CALLS, (name) =>
    millisOf(() => client.result('tools/call', { name: `${name}__echo` })),
  );
  printTable('The sandbox', [
    ['Median', 'Not confined', 'Confined', 'Added'],
    ['A first call, which starts the server, ms', ...starts],
    ['A later call, µs', ...calls.map((millis) => 1000 * millis)],
  ]);
}
