import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  connectStdio,
  defer,
  DESKTOP_BIN,
  Gateway,
  gatewayFile,
  HOLDGATE_BIN,
  startDunst,
  startProvider,
  startSession,
  textOf,
} from './support/index.mjs';

/** As an editor starts a server: it is on the desktop itself, but passes on few of its variables. */
const BARE = `env -i HOME="$HOME" PATH="$PATH" HOLDGATE_HOME="$HOLDGATE_HOME" HEADLESS="$HEADLESS" "$0" stdio; exit`;

test("a client's start brings the tray app, and a held call then brings a notification", async (t) => {
  const session = await startSession(t);
  const [dunst, provider] = await Promise.all([startDunst(t, session), startProvider(t)]);
  const home = new Gateway(t, { env: { ...session.env, HEADLESS: undefined } });
  defer(t, () => home.cli(['stop']));
  const connect = (env) =>
    connectStdio(t, 'sh', ['-c', BARE, HOLDGATE_BIN], { env: { ...home.env, ...env }, name: 'Editor' });
  const program = () => fs.realpathSync(`/proc/${gatewayFile(home.home).pid}/exe`);

  await connect({ HEADLESS: 'true' });
  assert.equal(program(), fs.realpathSync(HOLDGATE_BIN));
  await home.cli(['add', 'drive', provider.url]);
  await home.cli(['stop']);

  const [client] = await Promise.all([connect(), connect()]);
  assert.equal(program(), fs.realpathSync(DESKTOP_BIN));
  const result = client.callTool({ name: 'drive__echo', arguments: { message: 'hello' } });
  await dunst.find(/^Sign in to drive$/, /^Editor is waiting to run/);
  await dunst.click();
  await session.consent();
  assert.equal(textOf(await result), 'hello');
  assert.deepEqual(await session.windows(), []);
});
