import assert from 'node:assert/strict';
import { test } from 'node:test';
import { HOLDGATE_BIN, startDunst, startProcess, startSession, startTray, until } from './support/index.mjs';

test('on a display, the demo goes through the tray, a notification and deep links', async (t) => {
  const session = await startSession(t);
  const [tray, dunst] = await Promise.all([startTray(t, session), startDunst(t, session)]);
  // `script` gives the demo a terminal, without which it would consent by itself.
  const env = { ...session.env, HOLDGATE_BIN };
  const demo = startProcess(t, 'script', ['-qec', 'exec "$HOLDGATE_BIN" demo', '/dev/null'], { env });

  async function allow() {
    const body = new URLSearchParams({ decision: 'allow' });
    const reply = await fetch(await session.nextPage(), { method: 'POST', body, redirect: 'manual' });
    assert.match(reply.headers.get('location'), /^holdgate:/);
    await session.run('xdg-open', reply.headers.get('location'));
  }

  await tray.click(/^Sign in/);
  await allow();
  await dunst.find(/^Sign in/, /is waiting to run greet/);
  await dunst.click();
  await allow();
  await until('the demo to end', () => demo.exitCode !== null);
  assert.equal(demo.exitCode, 0, demo.output.stdout);
  assert.match(demo.output.stdout, /ran it exactly once/);
  assert.deepEqual(await session.windows(), []);
});
