import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  consent,
  filesUnder,
  startDunst,
  startKeyring,
  startOtherDaemon,
  startProvider,
  startSession,
  startTray,
  textOf,
  track,
  until,
} from './support/index.mjs';

const echo = (client, message) => track(client.callTool({ name: 'drive__echo', arguments: { message } }));

test('a server that uses OAuth, on a desktop with a tray, dunst and a keyring', async (t) => {
  const session = await startSession(t);
  const [tray, dunst, keyring, provider] = await Promise.all([
    startTray(t, session),
    startDunst(t, session),
    startKeyring(t, session.bus),
    startProvider(t),
  ]);
  const app = await session.startApp();
  await app.addServer({ name: 'Drive', tool_prefix: 'drive', url: provider.url });
  const client = await app.connect({ name: 'Editor' });
  let link;

  await t.test('is signed in to from the tray, through a deep link, into the keyring', async () => {
    await tray.item('Sign in to Drive');
    const needsYou = await tray.icon();
    await tray.click('Sign in to Drive');
    link = await session.consent();
    await tray.item('Drive (2 tools)', 'Sign out');
    await until('another icon', async () => !needsYou.equals(await tray.icon()));
    await dunst.untilDisplayed(0);

    assert.match(await keyring.search('username', 'mcp.oauth.Drive'), /secret = /);
    const holdsSecret = (file) =>
      provider.auth.secrets.some((secret) => fs.readFileSync(file).includes(secret));
    assert.deepEqual(filesUnder(app.home).filter(holdsSecret), []);
  });

  await t.test('holds calls behind one notification, whose click lets each run once', async () => {
    provider.auth.revokeGrants();
    const first = echo(client, 'first');
    const { id } = await dunst.find(
      /^Sign in to Drive$/,
      /^Editor is waiting to run echo\.\nAccount: me, at 127/,
    );
    const second = echo(client, 'second');
    assert.equal((await dunst.find(/Drive/, /with 1 more call/)).id, id);
    await tray.item('Sign in to Drive: 2 calls waiting');
    await dunst.untilDisplayed(1);

    await session.run('xdg-open', link);
    await dunst.find(/^The sign-in did not finish$/);
    assert.ok(!first.settled, 'a link that was used before ended the hold');
    assert.equal(session.opened().length, 1, 'the browser opened without a click');

    await dunst.press('Sign in');
    await session.consent(['gio', 'open']);
    assert.deepEqual([textOf(await first), textOf(await second)], ['first', 'second']);
    assert.deepEqual(provider.calls.map((call) => call.arguments.message).sort(), ['first', 'second']);
    await dunst.closeAll();
  });

  await t.test('shows the notification again to a daemon that restarts, and withdraws it', async (t) => {
    provider.auth.revokeGrants();
    const call = echo(client, 'third');
    await dunst.untilDisplayed(1);
    await dunst.stop();
    const restarted = await startDunst(t, session);
    await restarted.untilDisplayed(1);
    await restarted.click();
    await session.consent();
    assert.equal(textOf(await call), 'third');
    await restarted.untilDisplayed(0);
    await restarted.stop();
  });

  await t.test(
    'can come back through localhost, from the tray, with a daemon that has no actions',
    async (t) => {
      const daemon = await startOtherDaemon(t, session, ['body']);
      await tray.click(/^Drive/, 'Sign out');
      await tray.item('Drive (signed out)');
      const call = echo(client, 'fourth');
      assert.deepEqual((await daemon.find(/Drive/, /waiting[^]*holdgate open/)).actions, []);
      await tray.click(/^Drive/, 'Try through localhost');
      const redirect = await consent(await session.nextPage());
      assert.ok(redirect.startsWith(`${app.url}/oauth/callback?`), redirect);
      await fetch(redirect);
      assert.equal(textOf(await call), 'fourth');
    },
  );

  await t.test('waits for a locked keyring, and says so', async (t) => {
    await app.stop();
    await keyring.lock();
    await app.start();
    const daemon = await startOtherDaemon(t, session, ['body', 'actions']);
    const call = echo(await app.connect({ name: 'Editor' }), 'fifth');
    await daemon.find(/^Unlock your keyring$/, /Editor is waiting to run echo/);
    await tray.item('Unlock your keyring: 1 call waiting');
    await keyring.restart();
    assert.equal(textOf(await call), 'fifth');
  });
});

test('with no browser, the link can be followed or copied, and a name stays text', async (t) => {
  const session = await startSession(t);
  const [tray, daemon, provider] = await Promise.all([
    startTray(t, session),
    startOtherDaemon(t, session, ['actions', 'body-markup', 'body-hyperlinks']),
    startProvider(t),
  ]);
  const app = await session.startApp({ env: { BROWSER: '/nonexistent/browser' } });
  await app.addServer({ name: 'R&D_<b>', tool_prefix: 'drive', url: provider.url });
  await tray.item('Sign in to R&D_<b>');
  const call = echo(await app.connect({ name: '<img src="x">' }), 'copied');

  daemon.press(
    await daemon.find(/^Sign in to R&D_<b>$/, /^&lt;img src=&quot;x&quot;&gt; is waiting/),
    'default',
  );
  daemon.press(await daemon.find(/R&D/, /did not open.*\n<a href="http:/), 'Copy link');
  const copied = await until('the clipboard', () => session.run('xclip', '-o', '-selection', 'clipboard'));
  await session.run('xdg-open', await consent(copied));
  assert.equal(textOf(await call), 'copied');
});
