// For cases that need a fixed port or an address beyond loopback: a network in which nothing else exists.
import assert from 'node:assert/strict';
import os from 'node:os';
import { run } from './cleanup.mjs';
import { HOLDGATE_BIN } from './paths.mjs';

/** From a range kept for documentation. In the isolated network it is a second address of loopback. */
export const PUBLIC_ADDRESS = '203.0.113.7';

/** Runs a script, which may hold node:test cases, in a network namespace of its own. It must succeed. */
export async function runIsolated(script, ...args) {
  const setUp = `ip link set lo up && ip address add ${PUBLIC_ADDRESS} dev lo && exec "$@"`;
  const node = [process.execPath, '--test-reporter=spec', '--test-force-exit', script, ...args];
  const { code, stdout, stderr } = await run(
    'unshare',
    ['--map-root-user', '--net', 'sh', '-c', setUp, 'sh', ...node],
    {
      env: { PATH: `${process.env.PATH}:/usr/sbin:/sbin`, HOLDGATE_BIN },
      timeout: 300_000,
    },
  );
  assert.equal(code, 0, stdout + stderr);
}

export function assertIsolated() {
  const addresses = Object.values(os.networkInterfaces()).flat();
  const isIsolated =
    addresses.every(({ internal }) => internal) &&
    addresses.some(({ address }) => address === PUBLIC_ADDRESS);
  assert.ok(isIsolated, 'this file is to be run through runIsolated');
}
