// What starts the gateway, and what the gateway starts.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { ask } from '../protocol/witnesses.mjs';
import { HOLDGATE_BIN, startGateway, startPlainServer, toolNames, until } from '../support/index.mjs';
import { IS_WINE, REPORTER, awkwardDir, expectGateway, isRunning, untilEnded } from './support.mjs';

const AWKWARD = ['a b', 'R&D', 'é日本', String.raw`C:\a\b`, ''];

test('a command that starts the gateway ends its captured output, and the gateway runs on', async (t) => {
  for (const command of ['list', 'stdio']) {
    const gateway = expectGateway(t, { home: awkwardDir() });
    const { code, stderr } = await gateway.cli([command], { timeout: 60_000 });
    assert.equal(code, 0, stderr);
    assert.deepEqual((await (await gateway.attach()).api('GET', '/servers')).servers, []);
  }
});

test('a gateway outlives the client whose job it was started in', async (t) => {
  // Holdgate itself runs a server in a job that ends with it, and that nothing may break away from.
  const [client, shared] = [await startGateway(t), expectGateway(t)];
  const { HOLDGATE_HOME, HOLDGATE_LISTEN, HEADLESS } = shared.env;
  await client.addServer({
    command: HOLDGATE_BIN,
    args: ['stdio'],
    env: { HOLDGATE_HOME, HOLDGATE_LISTEN, HEADLESS },
  });
  await shared.attach();
  await client.addListedServer({ name: 'sibling', command: process.execPath, args: [REPORTER] });
  const { pids } = await ask(await client.connect(), 'sibling__report');
  await client.stop('SIGKILL');
  await untilEnded(...pids);

  await shared.addListedServer({ url: (await startPlainServer(t)).url });
  assert.ok(isRunning(shared.pid));
});

test('commands get their arguments as they were given', async (t) => {
  const gateway = await startGateway(t);
  const folder = awkwardDir();
  const script = path.join(folder, 'reporter.mjs');
  fs.copyFileSync(REPORTER, script);
  const reported = async (name) => {
    await gateway.untilServer(name);
    return ask(await gateway.connect(), `${name}__report`);
  };

  await t.test('a program', async () => {
    const args = [...AWKWARD, '100%', 'say "hi"', 'end\\', '%PATH%'];
    await gateway.addServer({ name: 'program', command: 'node', args: [script, ...args], cwd: folder });
    const seen = await reported('program');
    assert.deepEqual([seen.args, seen.cwd], [args, folder]);
  });

  await t.test('a line in one argument', async () => {
    const added = await gateway.cli(['add', 'line', '--', String.raw`node "${script}" C:\a\s.js`]);
    assert.equal(added.code, 0, added.stderr);
    assert.deepEqual((await reported('line')).args, [String.raw`C:\a\s.js`]);
  });

  await t.test('a .cmd file, named without its ending', async () => {
    fs.writeFileSync(path.join(folder, 'serve.cmd'), `@node "${REPORTER}" %*\r\n`);
    await gateway.addServer({ name: 'batch', command: path.join(folder, 'serve'), args: AWKWARD });
    assert.deepEqual((await reported('batch')).args, AWKWARD);
  });

  const skip = IS_WINE && 'Wine’s cmd does not know the only way to escape a percent sign';
  await t.test('a .cmd file, with percent signs', { skip }, async () => {
    const args = ['100%', '%PATH%'];
    await gateway.addServer({ name: 'percent', command: path.join(folder, 'serve.cmd'), args });
    assert.deepEqual((await reported('percent')).args, args);
  });

  await t.test('npx', async () => {
    const bin = path.join(folder, 'node_modules', '.bin');
    fs.mkdirSync(bin, { recursive: true });
    fs.writeFileSync(path.join(folder, 'package.json'), '{}');
    for (const name of ['reporter', 'reporter.cmd'])
      fs.writeFileSync(path.join(bin, name), `@node "${REPORTER}" %*\r\n`);
    const args = ['a b', 'é日本', String.raw`C:\a\b`];
    await gateway.addServer({
      name: 'npx',
      command: 'npx',
      args: ['--offline', 'reporter', ...args],
      cwd: folder,
    });
    assert.deepEqual((await reported('npx')).args, args);
  });
});

test('commands are found in the bare environment that a Node client gives', async (t) => {
  const gateway = await startGateway(t, { env: { PATHEXT: undefined, ComSpec: undefined } });
  const script = path.join(awkwardDir(), 'serve');
  fs.writeFileSync(`${script}.cmd`, `@node "${REPORTER}"\r\n`);
  await gateway.addListedServer({ name: 'program', command: 'node', args: [REPORTER] });
  await gateway.addListedServer({ name: 'shell', command: 'cmd', args: ['/c', 'node', REPORTER] });
  await gateway.addListedServer({ name: 'batch', command: script });
  assert.equal((await toolNames(await gateway.connect())).length, 3);
});

test('a copy and its children end with their window, and all end with a killed gateway', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer({ command: process.execPath, args: [REPORTER] });
  const folders = [awkwardDir(), awkwardDir()];
  const windows = await Promise.all(folders.map((cwd) => gateway.connectStdio([], { cwd })));
  const [first, second] = await Promise.all(windows.map((window) => ask(window, 'up__report')));
  assert.deepEqual([first.cwd, second.cwd], folders);

  await windows[0].close();
  await untilEnded(...first.pids);
  assert.ok(second.pids.every(isRunning));
  assert.deepEqual(await toolNames(windows[1]), ['up__report']);
  await gateway.stop('SIGKILL');
  await until('no copy', () => !second.pids.some(isRunning));
});
