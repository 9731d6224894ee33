// Each window's own copy of a server, and the copies that must not exist.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { failureOf, filesUnder, scratchDir, startGateway, toolNames, until } from '../support/index.mjs';
import { connectClient } from './peers/clients.mjs';
import { ask, witness } from './witnesses.mjs';

const realDir = () => fs.realpathSync(scratchDir());

test('copies of commands', { concurrency: 1 }, async (t) => {
  const gateway = await startGateway(t, { env: { OF_GATEWAY: 'yes' } });
  const windowEnv = { ...gateway.env, OF_GATEWAY: undefined };

  /** One server at a time, and windows that close with their case. */
  const scenario = (title, { script, ...fields }, check) =>
    t.test(title, async (t) => {
      const up = witness('up', script);
      await gateway.addListedServer({ ...up.server, ...fields });
      const opened = async (connecting) => {
        const client = await connecting;
        t.after(() => client.close());
        return client;
      };
      const open = ({ env, ...options } = {}) =>
        opened(gateway.connectStdio([], { env: { ...windowEnv, ...env }, ...options }));
      await check({ ...up, open }).finally(() => gateway.api('DELETE', '/servers/up'));
    });

  await scenario(
    'a window has its own, with its folder, variables, capabilities and tools',
    { env: { OF_SERVER: 'yes' } },
    async ({ open, running }) => {
      const [shop, blog, secret] = [realDir(), realDir(), 'known-to-one-window'];
      const first = await open({ cwd: shop, env: { PRIVATE: secret }, capabilities: { sampling: {} } });
      const second = await open({ cwd: blog });
      const seen = async (client, args) => {
        const { cwd, env, note, client: said } = await ask(client, 'up__report', args);
        return [cwd, env.PRIVATE, env.OF_SERVER, env.OF_GATEWAY, said.capabilities, note];
      };
      assert.deepEqual(await seen(first, { note: 'mine' }), [
        shop,
        secret,
        'yes',
        undefined,
        { sampling: {} },
        'mine',
      ]);
      assert.deepEqual(await seen(second), [blog, undefined, 'yes', undefined, {}, undefined]);

      await ask(first, 'up__unlock');
      assert.ok((await toolNames(first)).includes('up__unlocked'));
      assert.ok(!(await toolNames(second)).includes('up__unlocked'));

      const { stdout } = await gateway.cli(['show', 'up']);
      assert.match(stdout, new RegExp(`for a window of default, in ${shop}, process \\d+`));

      await failureOf(first.callTool({ name: 'up__leak', arguments: { name: 'PRIVATE' } }));
      await until('the log', () => gateway.log.includes('and that is all'));
      assert.deepEqual(
        filesUnder(gateway.home).filter((file) => fs.readFileSync(file).includes(secret)),
        [],
      );

      await Promise.all([first.close(), second.close()]);
      await until('the copies to end', () => running().length === 0);
    },
  );

  await scenario(
    'one with no folder runs at home, and a folder that has gone is named',
    {},
    async ({ open }) => {
      const home = fs.realpathSync(gateway.env.HOME);
      const { cwd, env } = await ask(await gateway.connect(), 'up__report');
      assert.deepEqual([cwd, env.OF_GATEWAY], [home, 'yes']);
      assert.equal((await ask(await open({ cwd: '/' }), 'up__report')).cwd, home);

      const gone = realDir();
      const late = await open({ cwd: gone });
      fs.rmdirSync(gone);
      assert.match(
        await failureOf(late.callTool({ name: 'up__report' })),
        new RegExp(`${gone} does not exist`),
      );
    },
  );

  await scenario(
    'one that holds a lock never meets a second, and an upgrade shows',
    { script: { endMs: 300 } },
    async ({ open, starts, upgrade, running }) => {
      const upgraded = (name) => upgrade({ endMs: 300, tools: [{ name, inputSchema: { type: 'object' } }] });
      const old = await open();
      await toolNames(old);
      await ask(old, 'up__report');
      await gateway.api('POST', '/servers/up/sync');
      assert.ok((await gateway.api('POST', '/servers/up/test')).success);
      await old.close();

      upgraded('after_restart');
      const restarted = await open();
      await until('the new tool', async () => (await toolNames(restarted)).includes('up__after_restart'));
      await until('no process for a window that only lists', () => running().length === 0);
      upgraded('after_sync');
      await gateway.api('POST', '/servers/up/sync');
      assert.ok((await toolNames(restarted)).includes('up__after_sync'));
      assert.ok(starts().every(({ hasLock }) => hasLock));
    },
  );

  await scenario('past the limit a call is refused, and the limit named', {}, async () => {
    await ask(await gateway.connect(), 'up__report');
    await gateway.api('PATCH', '/settings', { max_copies: 1 });
    const refused = await failureOf((await gateway.connect()).callTool({ name: 'up__report' }));
    await gateway.api('PATCH', '/settings', { max_copies: 500 });
    assert.match(refused, /1 copies.*max_copies/);
  });

  await scenario(
    "on a shared one, a cancelled call's question goes to nobody else",
    { copies: 'shared' },
    async ({ folder }) => {
      const [ann, bob] = [await connectClient(gateway), await connectClient(gateway, { name: 'bob' })];
      assert.equal((await ask(ann.sdk, 'up__report')).pid, (await ask(bob.sdk, 'up__report')).pid);
      const cancel = new AbortController();
      const cancelled = assert.rejects(ann.call('up__ask_late', '', { signal: cancel.signal }));
      await until('the call to arrive', () => fs.existsSync(`${folder}/asking`));
      cancel.abort();
      await cancelled;
      assert.match((await ask(bob.sdk, 'up__await_answer')).error.message, /cannot tell whom to ask/);
      assert.deepEqual(bob.asked, []);
    },
  );

  const key = 'p@ss/"word" 0123456789';
  await scenario(
    'what it says besides a result has lost its secrets',
    { env: { API_KEY: key } },
    async () => {
      const { callTool, notified } = await connectClient(gateway);
      const before = gateway.log.length;
      const error = await callTool({ name: 'up__leak', arguments: { name: 'API_KEY' } }).catch(
        (error) => error,
      );
      assert.deepEqual(
        [error.message, error.data],
        ['MCP error -32000: Refused ****', { sent: '{"secret":"****"}' }],
      );
      assert.deepEqual(notified('message'), [{ level: 'error', data: { secret: '****' } }]);
      await until('the log', () => gateway.log.slice(before).includes('stderr has ****, and'));
    },
  );

  await t.test(
    'a client that lists once, just after the server was added, has its tools and instructions',
    async () => {
      await gateway.addServer(witness('slow', { startMs: 2200, instructions: 'Look first.' }).server);
      const client = await gateway.connect();
      assert.match(client.getInstructions(), /Look first/);
      assert.ok((await toolNames(client)).includes('slow__report'));
    },
  );
});

test('a project’s server is for windows in it, and for a client that cannot name its place', async (t) => {
  const gateway = await startGateway(t);
  const [shop, blog] = [realDir(), realDir()];
  for (const project of [shop, blog]) {
    const { id } = await gateway.addServer({ ...witness('up').server, project });
    await gateway.untilServer(id);
  }
  const foldersSeenBy = async (client) => {
    const reports = (await toolNames(client)).filter((name) => name.endsWith('report'));
    return (await Promise.all(reports.map(async (name) => (await ask(client, name)).cwd))).sort();
  };
  assert.deepEqual(await foldersSeenBy(await gateway.connectStdio([], { cwd: blog })), [blog]);
  assert.deepEqual(await foldersSeenBy(await gateway.connectStdio([], { cwd: '/' })), []);
  assert.deepEqual(await foldersSeenBy(await gateway.connect()), [shop, blog].sort());
});
