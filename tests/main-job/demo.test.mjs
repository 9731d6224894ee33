import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { HOLDGATE_BIN, runCli, scratchDir, scratchEnv, startProcess, until } from '../support/index.mjs';

const demoEnv = (TMPDIR = scratchDir()) => scratchEnv({ env: { TMPDIR, TMP: TMPDIR } });
const onTerminal = { skip: process.platform !== 'linux' && 'The terminal comes from util-linux’s script' };

function assertNothingIsLeft(env) {
  for (const folder of [env.TMPDIR, env.HOLDGATE_HOME, env.HOME])
    assert.deepEqual(fs.readdirSync(folder), []);
}

/** Runs the demo on a terminal. `nextLink()` waits for it to print one more sign-in link. */
function startOnTerminal(t, env) {
  const demo = startProcess(t, 'script', ['-qec', 'exec "$PROGRAM" demo', '/dev/null'], {
    env: { ...env, PROGRAM: HOLDGATE_BIN, NO_COLOR: '1' },
  });
  let taken = 0;
  demo.nextLink = async () => {
    const index = taken++;
    return until('a link', () => demo.output.stdout.match(/^http\S+authorize\S+(?=\r?$)/gm)?.[index]);
  };
  return demo;
}

test('with no terminal the demo consents by itself, and leaves nothing behind', async () => {
  const env = demoEnv();
  const { code, stdout, stderr } = await runCli(['demo'], { env });
  assert.equal(code, 0, stderr);
  assert.match(stdout, /holds it.*Hello, after the wait!.*\d+ ms after consent/s);
  assertNothingIsLeft(env);
});

test('with --json it reports what the sample server saw', async () => {
  const { runs, refreshes, result } = (await runCli(['demo', '--json'])).json();
  assert.deepEqual({ runs, refreshes, result }, { runs: 1, refreshes: 1, result: 'Hello, after the wait!' });
});

test('on a terminal it waits for the person, who follows a link or presses Enter', onTerminal, async (t) => {
  const demo = startOnTerminal(t, demoEnv());
  await fetch(await demo.nextLink(), { method: 'POST', body: new URLSearchParams({ decision: 'allow' }) });
  await demo.nextLink();
  assert.doesNotMatch(demo.output.stdout, /after the wait/);
  demo.stdin.write('\n');
  assert.equal((await demo.exited).code, 0, demo.output.stdout);
});

test('Ctrl-C ends it, and leaves nothing behind', onTerminal, async (t) => {
  const env = demoEnv();
  const demo = startOnTerminal(t, env);
  await demo.nextLink();
  demo.stdin.write('\x03');
  assert.equal((await demo.exited).code, 1);
  assertNothingIsLeft(env);
});
