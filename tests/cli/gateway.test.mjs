// Starting, reaching and stopping the gateway.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  HOLDGATE_BIN,
  connectStdio,
  run,
  scratchDir,
  startGateway,
  startPlainServer,
  textOf,
  toolNames,
} from '../support/index.mjs';
import { freshShell } from './shell.mjs';

test('a command starts the gateway once, however many race, and stop ends it', async (t) => {
  const holdgate = freshShell(t);
  const before = await holdgate.run('status');
  assert.deepEqual([before.code, /holdgate serve/.test(before.stderr)], [5, true]);

  const lists = await Promise.all([1, 2, 3, 4].map(() => holdgate.run('list')));
  assert.deepEqual(
    lists.map(({ code }) => code),
    [0, 0, 0, 0],
  );
  assert.equal(lists.filter(({ stderr }) => stderr.includes('Started the gateway')).length, 1);
  const { url } = (await holdgate.json('status')).status;
  assert.ok((await holdgate.ok('open --print')).startsWith(`${url}/ui/#code=`));

  assert.equal(await holdgate.ok('stop'), 'Stopped Holdgate.\n');
  assert.equal((await holdgate.run('status')).code, 5);
  assert.equal(await holdgate.ok('stop'), 'Holdgate is not running.\n');
  assert.ok((await holdgate.json('logs')).lines.length > 0);
});

test('a gateway that cannot start says why, also through the command that needed it', async (t) => {
  const holdgate = freshShell(t);
  holdgate.env.HOLDGATE_LISTEN = new URL((await startPlainServer(t)).url).host;
  for (const [line, code] of [
    ['serve', 5],
    ['list', 5],
    ['stdio', 5],
    ['doctor', 1],
  ]) {
    const outcome = await holdgate.run(line);
    assert.equal(outcome.code, code, line);
    assert.match(outcome.stdout + outcome.stderr, /already in use/, line);
  }
});

test('SIGTERM ends serve cleanly, and a second serve on its home is refused', async (t) => {
  const gateway = await startGateway(t);
  const second = await gateway.cli(['serve', '--listen', '0', '--json']);
  assert.deepEqual([second.code, second.json().error_type], [5, 'already_running']);
  assert.deepEqual(await gateway.stop('SIGTERM'), { code: 0, signal: null });
});

test('stdio starts the gateway, and goes on after that has stopped', async (t) => {
  const [holdgate, upstream] = [freshShell(t), await startPlainServer(t)];
  await holdgate.ok(`add notes ${upstream.url}`);
  await holdgate.ok('stop');
  const connect = (...args) => connectStdio(t, HOLDGATE_BIN, ['stdio', ...args], { env: holdgate.env });
  const client = await connect('--agent', 'My editor');
  const echo = async (message) =>
    textOf(await client.callTool({ name: 'notes__echo', arguments: { message } }));
  assert.equal(await echo('first'), 'first');
  await holdgate.ok('stop');
  assert.equal(await echo('second'), 'second');
  assert.deepEqual(
    (await holdgate.json('agents')).agents.map(({ name }) => name),
    ['My editor'],
  );

  assert.deepEqual(await toolNames(await connect('--server', 'notes')), ['echo', 'headers']);
  const misspelt = await holdgate.run('stdio --server nodes');
  assert.deepEqual([misspelt.code, misspelt.stdout, /Did you mean/.test(misspelt.stderr)], [3, '', true]);
});

test('commands and stdio reach a gateway whose certificate is for another name', async (t) => {
  const dir = scratchDir();
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=gateway.example';
  await run('openssl', [...request.split(' '), '-keyout', `${dir}/key.pem`, '-out', `${dir}/cert.pem`]);
  const holdgate = freshShell(t);
  await holdgate
    .start(`serve --tls-cert ${dir}/cert.pem --tls-key ${dir}/key.pem`)
    .shows(/listening on https:/);
  assert.deepEqual(await holdgate.json('list'), { servers: [] });
  assert.deepEqual(
    await toolNames(await connectStdio(t, HOLDGATE_BIN, ['stdio'], { env: holdgate.env })),
    [],
  );
});
