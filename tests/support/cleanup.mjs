// Whatever a test starts is tied to a scope: a node:test context, or null for the whole process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const undoByScope = new WeakMap();
const undoAtExit = [];

process.on('exit', () => undoAtExit.reverse().forEach((undo) => undo()));
process.on('SIGINT', () => process.exit(130));
process.on('SIGTERM', () => process.exit(143));

/** Runs `undo` when the scope ends, last in first out. */
export function defer(t, undo) {
  if (!t) return;
  if (!undoByScope.has(t)) {
    const stack = [];
    undoByScope.set(t, stack);
    t.after(async () => {
      while (stack.length > 0) await stack.pop()();
    });
  }
  undoByScope.get(t).push(undo);
}

/** A folder that is removed when the process ends. */
export function scratchDir() {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'holdgate-test-')));
  undoAtExit.push(() => fs.rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));
  return dir;
}

/**
 * Starts a program that ends with the scope. The child gains `output` (`stdout` and `stderr` so far),
 * `exited` (a promise of `{ code, signal }`) and `stop(signal)`.
 */
export function startProcess(t, command, args, options = {}) {
  const child = spawn(command, args, options);
  child.output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => (child.output[name] += text));
  }
  // A program may end without reading its input.
  child.stdin?.on('error', () => {});
  child.exited = once(child, 'exit').then(([code, signal]) => ({ code, signal }));
  child.stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    const lastResort = setTimeout(() => child.kill('SIGKILL'), 30_000);
    return child.exited.finally(() => clearTimeout(lastResort));
  };
  undoAtExit.push(() => child.kill('SIGKILL'));
  defer(t, () => child.stop());
  return child;
}

/** Runs a program to its end. A status other than 0 is returned, not thrown. */
export async function run(command, args, { input = '', timeout = 120_000, ...options } = {}) {
  const child = startProcess(null, command, args, { timeout, killSignal: 'SIGKILL', ...options });
  child.stdin.end(input);
  const [code, signal] = await once(child, 'close');
  return {
    code,
    signal,
    ...child.output,
    json: () => JSON.parse(child.output.stdout),
  };
}
