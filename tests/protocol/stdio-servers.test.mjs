// The life of a server that is a child process.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { failureOf, run, scratchDir, startGateway, textOf, until } from '../support/index.mjs';

const UNRULY = `${import.meta.dirname}/peers/unruly.mjs`;

function unruly(...temper) {
  const file = `${scratchDir()}/starts`;
  return {
    launch: { command: process.execPath, args: [UNRULY, file, ...temper] },
    starts: () => fs.readFileSync(file, 'utf8').trim().split('\n'),
  };
}

async function isGone(pid) {
  const { stdout } = await run('ps', ['-o', 'stat=', '-p', pid]);
  return stdout.trim() === '' || stdout.trim().startsWith('Z');
}

async function scene(t, { temper = [], server, gateway: options } = {}) {
  const gateway = await startGateway(t, options);
  const { launch, starts } = unruly(...temper);
  await gateway.addListedServer({ ...launch, ...server });
  const client = await gateway.connect();
  const call = (name, by = client) => by.callTool({ name: `up__${name}`, arguments: {} });
  return { gateway, client, starts, call, ask: async (...args) => textOf(await call(...args)) };
}

test('a process that misbehaves', async (t) => {
  const { gateway, starts, call, ask } = await scene(t, { server: { env: { GIVEN: 'yes' } } });

  await t.test('its banner is skipped, and is in the log with its stderr', async () => {
    assert.equal(await ask('pid'), starts().at(-1));
    await until('the log', async () => {
      const { stdout } = await gateway.cli(['logs', 'up']);
      return stdout.includes('a line for the log') && stdout.includes('Unruly server 1.0');
    });
  });

  await t.test("it gets its own variables and none of the gateway's", async () => {
    const env = JSON.parse(await ask('env'));
    assert.equal(env.GIVEN, 'yes');
    assert.deepEqual(
      Object.keys(env).filter((name) => name.startsWith('HOLDGATE_')),
      [],
    );
  });

  await t.test('a flood loses no reply', async () => assert.equal(await ask('flood'), 'flooded'));

  await t.test('a reply over the limit fails that call alone, while another hangs', async () => {
    await gateway.api('PATCH', '/settings', { max_message_bytes: 1 << 20 });
    const hanging = failureOf(call('hang'));
    assert.match(await failureOf(call('huge')), /over the limit/);
    assert.equal(await ask('pid'), starts()[1]);

    assert.match(await failureOf(call('crash')), /outcome unknown.*code 7/i);
    assert.match(await hanging, /outcome unknown/i);
  });

  await t.test('after a crash it is started again, and the call is not repeated', async () => {
    assert.equal(await ask('pid'), starts()[2]);
    assert.equal(starts().length, 3);
  });
});

for (const [temper, what] of [
  ['silent', 'ignores'],
  ['touchy', 'exits at'],
]) {
  test(`a server that ${what} server/discover is spoken to in the legacy era`, async (t) => {
    const { gateway, starts, ask } = await scene(t, { temper: [temper] });
    assert.equal(await ask('pid'), starts().at(-1));
    assert.equal((await gateway.untilServer()).protocol_version, '2024-11-05');
  });
}

test('a server that is slow to start is still found in its own era', async (t) => {
  const gateway = await startGateway(t);
  const add = (name) =>
    gateway.addListedServer({
      name,
      command: process.execPath,
      args: [`${import.meta.dirname}/peers/stdio.mjs`, name, '1500'],
    });
  const servers = await Promise.all(['legacy', 'modern'].map(add));
  assert.deepEqual(
    servers.map((server) => server.protocol_version),
    ['2025-11-25', '2026-07-28'],
  );
});

test('a command that cannot start says why', async (t) => {
  const gateway = await startGateway(t);
  for (const [name, launch, reason] of [
    ['broken', unruly('broken').launch, /code 3.*the token is missing/],
    ['absent', { command: 'no-such-program' }, /no-such-program.*not found/],
  ]) {
    await gateway.addServer({ name, ...launch });
    assert.match((await gateway.untilServer(name, (server) => server.problem)).problem.message, reason);
  }
});

test('an idle server stops, keeps its tools, and starts at its next use', async (t) => {
  const { gateway, ask } = await scene(t, { server: { idle_seconds: 1 } });
  const first = await ask('pid');
  await until('the idle stop', () => isGone(first));

  await gateway.restart();
  const client = await gateway.connect();
  assert.ok((await client.listTools()).tools.some(({ name }) => name === 'up__pid'));

  assert.notEqual(await ask('pid', client), first);
});

test('a server can run once for each agent', async (t) => {
  const { gateway, ask } = await scene(t, { server: { per_agent: true } });
  const other = await gateway.connect({ key: (await gateway.createKey({ agent: 'other' })).token });
  assert.notEqual(await ask('pid'), await ask('pid', other));
  assert.equal(await ask('pid'), await ask('pid', await gateway.connect()));
});

for (const [when, end] of [
  ['the gateway is killed', (gateway) => gateway.stop('SIGKILL')],
  ['the gateway stops', (gateway) => gateway.stop()],
  ['the server is removed', (gateway) => gateway.api('DELETE', '/servers/up')],
]) {
  test(`no process is left when ${when}`, async (t) => {
    const { gateway, ask } = await scene(t);
    const pids = (await ask('stubborn')).split(' ');
    await end(gateway);
    for (const pid of pids) await until(`the end of process ${pid}`, () => isGone(pid));
  });
}

test("a command is found on the login shell's PATH", async (t) => {
  const [home, tools] = [scratchDir(), scratchDir()];
  fs.symlinkSync(process.execPath, `${tools}/managed-node`);
  fs.writeFileSync(`${home}/.profile`, `echo Welcome\nPATH=${tools}:$PATH\n`);
  const gateway = { env: { HOME: home, SHELL: '/bin/sh', PATH: '/usr/bin:/bin' } };
  const { ask } = await scene(t, { gateway, server: { command: 'managed-node' } });
  assert.ok(JSON.parse(await ask('env')).PATH.includes(tools));
});

test('started from the desktop, a command is the one that .bashrc puts before the system’s', async (t) => {
  const [home, tools, later] = [scratchDir(), scratchDir(), scratchDir()];
  fs.symlinkSync(process.execPath, `${tools}/true`);
  fs.writeFileSync(`${home}/.bashrc`, `echo PATH=/noise\nPATH=${tools}:$PATH\n`);
  const env = { HOME: home, SHELL: '/bin/bash', PATH: '/usr/bin:/bin' };
  const { gateway, ask } = await scene(t, { gateway: { env }, server: { command: 'true' } });
  assert.ok(JSON.parse(await ask('env')).PATH.startsWith(tools));

  fs.symlinkSync(process.execPath, `${later}/installed-later`);
  fs.appendFileSync(`${home}/.bashrc`, `PATH=$PATH:${later}\n`);
  const draft = { name: 'later', ...unruly().launch, command: 'installed-later' };
  await until('the new program', async () => (await gateway.api('POST', '/servers/test', draft)).success);
});
