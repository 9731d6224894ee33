import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { Gateway, defer, gatewayFile, run, scratchDir, startProcess, until } from '../support/index.mjs';

assert.equal(
  process.env.THROWAWAY_ACCOUNT,
  'true',
  'These tests install Holdgate, and change the registry and the default home. Set THROWAWAY_ACCOUNT=true where that is fine.',
);

export const IS_WINE = 'WINEPREFIX' in process.env;
export const REPORTER = path.join(import.meta.dirname, 'reporter.mjs');

export function awkwardDir() {
  const folder = path.join(scratchDir(), "Zoë O'Neil & 100% 日本");
  fs.mkdirSync(folder);
  return folder;
}

export function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

export const untilEnded = (...pids) => until(`the end of ${pids}`, () => !pids.some(isRunning));

/** A gateway that something else will start. `attach` waits for it. */
export function expectGateway(t, { env, ...options } = {}) {
  const gateway = new Gateway(t, { env: { HOLDGATE_LISTEN: '127.0.0.1:0', ...env }, ...options });
  defer(t, () => gateway.cli(['stop']));
  gateway.attach = async () => {
    const { url, pid, admin_token } = await until('a gateway', () => {
      const file = gatewayFile(gateway.home);
      return isRunning(file.pid) && file;
    });
    return Object.assign(gateway, { url, pid, adminToken: admin_token });
  };
  return gateway;
}

/** Runs a program as Explorer would, with no pipes that its children could keep open. Gives its exit code. */
export async function launch(program, ...args) {
  return (await startProcess(null, program, args, { stdio: 'ignore' }).exited).code;
}

/** All that the registry has under a key, or null. */
export async function registry(key) {
  const { code, stdout } = await run('reg', ['query', key, '/s']);
  return code === 0 ? stdout : null;
}
