import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  DESKTOP_BIN,
  Gateway,
  gatewayFile,
  listen,
  scratchDir,
  startGateway,
  startProvider,
  startSession,
  startTray,
  until,
} from './support/index.mjs';

test('the app attaches to a running gateway, and takes over its port when it dies', async (t) => {
  const session = await startSession(t);
  const tray = await startTray(t, session);
  const served = await startGateway(t);
  const app = new Gateway(t, {
    home: served.home,
    env: { ...session.env, HEADLESS: undefined },
    command: [DESKTOP_BIN],
  });

  app.spawn();
  await served.addServer({ url: (await startProvider(t)).url });
  // The gateway is headless, so only the app can have opened this page.
  await tray.click('Sign in to up');
  await fetch(await session.nextPage());
  await tray.item('1 server ready');
  await tray.click('Quit (the gateway keeps running)');
  assert.equal((await app.process.exited).code, 0);
  assert.equal((await served.api('GET', '/status')).pid, served.process.pid);

  app.spawn();
  await tray.item('1 server ready');
  await served.stop('SIGKILL');
  await until('the app to take over', () => gatewayFile(app.home).pid === app.process.pid);
  assert.equal(gatewayFile(app.home).url, served.url);
  await tray.item('1 server ready');
  await tray.item('Quit Holdgate');

  await served.api('POST', '/shutdown');
  assert.equal((await app.process.exited).code, 0);
});

test('a busy port is reported, and can be tried again', async (t) => {
  const session = await startSession(t);
  const tray = await startTray(t, session);
  const squatter = await listen(t, (_, response) => response.end());
  const command = [DESKTOP_BIN, '--listen', `127.0.0.1:${squatter.port}`];
  const app = new Gateway(t, { env: session.env, command });
  app.spawn();
  await tray.item('Holdgate could not start');
  assert.match(app.log, new RegExp(`${squatter.port}`));
  await squatter.down();
  await session.answerDialog('right');
  await tray.click('Pause all');
  await tray.item('Resume all');
  assert.deepEqual(await app.stop(), { code: 0, signal: null });
});

test('two homes run side by side, and each gets its own links', async (t) => {
  const session = await startSession(t);
  const { url } = await startProvider(t);
  const apps = [await session.startApp(), await session.startApp()];
  for (const app of apps) {
    await app.addServer({ url });
    await app.api('POST', '/servers/up/login', {});
  }
  for (const app of apps) {
    await session.consent();
    await app.untilServer();
  }
});

test('at a path that xdg-open cannot run, sign-ins come back through localhost', async (t) => {
  const session = await startSession(t);
  const program = `${scratchDir()}/holdgate desktop`;
  fs.copyFileSync(DESKTOP_BIN, program, fs.constants.COPYFILE_FICLONE);
  const app = await session.startApp({ program });
  await app.addServer({ url: (await startProvider(t)).url });
  const login = await app.api('POST', '/servers/up/login', {});
  assert.equal(new URL(login.auth_url).searchParams.get('redirect_uri'), `${app.url}/oauth/callback`);
});

test('with no display the app is a gateway without a tray', async (t) => {
  const app = await startGateway(t, { command: [DESKTOP_BIN, '--listen', '127.0.0.1:0'] });
  assert.equal((await app.api('GET', '/status')).deep_link, false);
  assert.deepEqual(await app.stop(), { code: 0, signal: null });
});
