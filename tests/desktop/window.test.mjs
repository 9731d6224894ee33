// These sessions have no tray host, so the window has to offer everything.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  DESKTOP_BIN,
  driveApp,
  Gateway,
  listen,
  gatewayFile,
  run,
  startOtherDaemon,
  startProcess,
  startProvider,
  startSession,
  textOf,
  track,
  until,
} from './support/index.mjs';

test('the real window', async (t) => {
  const session = await startSession(t);
  const provider = await startProvider(t);
  const app = new Gateway(t, { env: { ...session.env, HEADLESS: undefined } });
  const page = await driveApp(t, app.env);
  const { url, admin_token } = gatewayFile(app.home);
  Object.assign(app, { url, adminToken: admin_token });
  await app.events.follow(t, url, admin_token);
  await app.addServer({ name: 'Drive', tool_prefix: 'drive', url: provider.url });

  await t.test('shows a held call, and signs in for it', async () => {
    await app.api('POST', '/servers/Drive/login', {});
    await session.consent();
    await app.untilServer('Drive');
    provider.auth.revokeGrants();
    const call = track(
      (await app.connect()).callTool({ name: 'drive__echo', arguments: { message: 'held' } }),
    );
    await page.find('//main//*[text()="echo"]');
    assert.equal(session.opened().length, 1);
    await page.click('//main//button[normalize-space()="Copy link"]');
    const copied = await until('the clipboard', () => session.run('xclip', '-o', '-selection', 'clipboard'));
    assert.equal(copied, (await app.events.next('oauth_required')).auth_url);
    await page.click('//main//*[self::button or self::a][starts-with(normalize-space(), "Sign in")]');
    await session.consent();
    assert.equal(textOf(await call), 'held');
    assert.equal(provider.calls.length, 1);
  });

  await t.test("turns to a call's arguments at a click on its notification", async (t) => {
    const daemon = await startOtherDaemon(t, session, ['actions']);
    await app.api('PATCH', '/agents/tests', { tool_rules: [{ match: '*', action: 'ask' }] });
    await page.click('//a[normalize-space()="Settings"]');
    const call = track(
      (await app.connect()).callTool({ name: 'drive__echo', arguments: { message: 'seen' } }),
    );
    daemon.press(await daemon.find(/^Allow/), 'default');
    await page.find('//main//*[contains(text(), "seen")]');
    await page.click('//main//button[normalize-space()="Allow"]');
    assert.equal(textOf(await call), 'seen');
  });

  const followLink = async (attributes) => {
    await page.evaluate((attributes) => {
      const { document } = globalThis;
      document.getElementById('added')?.remove();
      const link = Object.assign(document.createElement('a'), { id: 'added', text: 'link', ...attributes });
      link.href ||= URL.createObjectURL(new Blob(['a,b']));
      document.querySelector('main').prepend(link);
    }, attributes);
    await page.click('//a[@id="added"]');
  };

  await t.test('leaves other sites to the browser', async (t) => {
    const visits = [];
    const { origin } = await listen(t, (request, response) => response.end(`${visits.push(request.url)}`));
    for (const target of ['_self', '_blank']) {
      await followLink({ href: `${origin}/${target}`, target });
      assert.equal(await session.nextPage(), `${origin}/${target}`);
    }
    assert.equal(await page.evaluate(() => globalThis.location.origin), app.url);
    assert.deepEqual(visits, []);
  });

  await t.test('saves a download', async () => {
    await followLink({ download: 'calls.csv' });
    await until('the file', () => fs.readFileSync(`${session.env.HOME}/calls.csv`, 'utf8') === 'a,b');
  });

  await t.test("has none of Tauri's commands", async () => {
    const outcome = await page.evaluate(() =>
      globalThis.__TAURI_INTERNALS__.invoke('plugin:app|version').then(() => 'allowed', String),
    );
    assert.match(outcome, /not allowed/);
  });
});

test('starting the app again opens its one window, and closing that frees it but not the gateway', async (t) => {
  const session = await startSession(t);
  startProcess(t, 'openbox', [], { env: session.env });
  const app = await session.startApp();
  const startAgain = () => session.run(DESKTOP_BIN, '--home', app.home);
  const windowProcess = async () =>
    (await run('pgrep', ['-P', `${app.process.pid}`, '-f', '--', '--as-window'])).stdout.trim();
  const hasWebview = async () => Boolean(await windowProcess());
  assert.deepEqual([await session.windows(), await hasWebview()], [[], false]);

  for (let round = 0; round < 2; round++) {
    await startAgain();
    const [window] = await session.untilWindows(1);
    await until('a webview', hasWebview);
    await startAgain();
    assert.deepEqual(await session.windows(), [window]);
    await session.run('wmctrl', '-i', '-c', window);
    await session.untilWindows(0);
    await until('the webview to end', async () => !(await hasWebview()));
    assert.equal((await app.api('GET', '/status')).pid, app.process.pid);
  }

  await t.test('a window that crashed opens again, and one whose app was killed closes', async () => {
    await startAgain();
    await session.untilWindows(1);
    process.kill(Number(await windowProcess()), 'SIGKILL');
    await session.untilWindows(0);
    await startAgain();
    await session.untilWindows(1);
    assert.doesNotMatch(fs.readFileSync(`/proc/${await windowProcess()}/cmdline`, 'utf8'), /http/);
    app.process.kill('SIGKILL');
    await session.untilWindows(0);
  });
});
