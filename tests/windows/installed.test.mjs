// The installer, and the tray app that it installs.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import {
  HOLDGATE_BIN,
  connectStdio,
  gatewayFile,
  run,
  runCli,
  startProvider,
  textOf,
  until,
} from '../support/index.mjs';
import { expectGateway, isRunning, launch, registry, untilEnded } from './support.mjs';

const SETUP = path.join(path.dirname(HOLDGATE_BIN), 'holdgate-setup.exe');
const FOLDER = path.join(process.env.ProgramW6432, 'Holdgate');
const HOME = path.join(process.env.LOCALAPPDATA, 'holdgate');
const [CLI, APP] = ['holdgate.exe', 'holdgate-desktop.exe'].map((name) => path.join(FOLDER, name));
const KEYS = [
  String.raw`HKLM\Software\Classes\holdgate`,
  String.raw`HKLM\Software\Classes\AppUserModelId\app.holdgate.desktop`,
  String.raw`HKLM\Software\Microsoft\Windows\CurrentVersion\Uninstall\Holdgate`,
];

test('install, sign in through a link, upgrade while a client is open, and uninstall', async (t) => {
  const env = { ...process.env, HOLDGATE_LISTEN: '127.0.0.1:0', BROWSER: 'cmd /c rem' };
  const gateway = expectGateway(t, { home: HOME });
  const provider = await startProvider(t);
  const install = async () => assert.equal(await launch(SETUP, '/S'), 0);
  const echo = async (message) => textOf(await client.callTool({ name: 'up__echo', arguments: { message } }));
  let client;

  await t.test('both programs are installed, with the scheme and the id for toasts', async () => {
    await install();
    assert.equal((await run(CLI, ['--version'])).stdout, (await runCli(['--version'])).stdout);
    const [scheme, toasts, entry] = await Promise.all(KEYS.map(registry));
    assert.ok(scheme.includes(`"${APP}" "%1"`), scheme);
    assert.match(toasts, /DisplayName\s+REG_SZ\s+Holdgate/);
    assert.match(entry, /uninstall\.exe/);
  });

  client = await connectStdio(t, CLI, ['stdio'], { env });
  await t.test('a client starts the tray app, which takes the link that ends a sign-in', async () => {
    await gateway.attach();
    assert.equal((await gateway.api('GET', '/status')).deep_link, true);
    await gateway.addServer({ url: provider.url });
    const { auth_url } = await gateway.api('POST', '/servers/up/login', {});
    const link = (await fetch(auth_url, { redirect: 'manual' })).headers.get('location');
    assert.match(link, /^holdgate:\/\/oauth\/callback\?/);
    await launch('rundll32', 'url.dll,FileProtocolHandler', link);
    await gateway.untilServer();
    assert.equal(await echo('installed'), 'installed');
  });

  await t.test('an upgrade replaces programs that are in use, and the open client goes on', async () => {
    const files = () => [CLI, APP].map((file) => fs.statSync(file, { bigint: true }).ino);
    const before = files();
    await install();
    assert.ok(files().every((file, index) => file !== before[index]));
    await untilEnded(gateway.pid);
    assert.equal(await echo('upgraded'), 'upgraded');
  });

  await t.test('uninstalling stops it, and keeps the data', async () => {
    const { pid } = gatewayFile(HOME);
    await launch(path.join(FOLDER, 'uninstall.exe'), '/S');
    await until('the uninstaller', async () => (await Promise.all(KEYS.map(registry))).every((key) => !key));
    await until('the gateway to end', () => !isRunning(pid));
    assert.deepEqual([CLI, APP].filter(fs.existsSync), []);
    const { stdout } = await gateway.cli(['call', 'up__echo', 'message=kept']);
    assert.match(stdout, /kept/);
  });
});
