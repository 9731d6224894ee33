// What confinement adds to a command's start and to a call.
import { Gateway } from './support/gateway.ts';
import { median, millisOf, printTable, scratchDir } from './support/system.ts';

const STARTS = 30;
const CALLS = 3000;
const NAMES = ['free', 'proxied', 'confined'] as const;
/** A sandbox sets these too. Node then loads its HTTP client as it starts, which is not confinement's own cost. */
const PROXY_VARIABLES = { NODE_USE_ENV_PROXY: '1', HTTPS_PROXY: 'http://127.0.0.1:9' };

type Name = (typeof NAMES)[number];

/** The servers take turns. */
async function medians(count: number, millis: (name: Name) => Promise<number>): Promise<number[]> {
  const times: Record<Name, number[]> = { free: [], proxied: [], confined: [] };
  while (times.confined.length < count) for (const name of NAMES) times[name].push(await millis(name));
  return NAMES.map((name) => median(times[name]));
}

export async function sandbox(): Promise<void> {
  const gateway = await Gateway.start();
  const server = { command: process.execPath, args: [`${import.meta.dirname}/support/command.mjs`, 'never'] };
  await gateway.add('free', server);
  await gateway.add('proxied', { ...server, env: PROXY_VARIABLES });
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
    ['Median', 'Not confined', 'Not confined, with a proxy', 'Confined'],
    ['A first call, which starts the server, ms', ...starts],
    ['A later call, µs', ...calls.map((millis) => 1000 * millis)],
  ]);
}
