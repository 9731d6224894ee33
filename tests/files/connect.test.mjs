import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import {
  connectStdio,
  HOLDGATE_BIN,
  scratchDir,
  startGateway,
  startPlainServer,
  textOf,
  until,
} from '../support/index.mjs';
import { samples, save, VARIABLES } from './samples.mjs';

const read = (file) => fs.readFileSync(file, 'utf8');

/** Whether `longer` is `text` with characters put in, and none taken out. */
function onlyAdds(text, longer) {
  let kept = 0;
  for (const character of longer) if (character === text[kept]) kept++;
  return kept === text.length;
}

async function change(g, ...args) {
  const result = await g.cli([...args, '--json'], { env: VARIABLES });
  assert.equal(result.code, 0, result.stdout + result.stderr);
  return result.json();
}

test('connecting and disconnecting leaves the same bytes', async (t) => {
  const [g, docs] = await Promise.all([startGateway(t), startPlainServer(t)]);
  const hold = async (client) => (await g.api('GET', `/agents/${client}`)).hold_seconds ?? null;

  for (const [client, { file, text, raised }] of Object.entries(samples(docs.url))) {
    await t.test(client, async () => {
      const path = save(`${g.env.HOME}/${file}`, text);
      await change(g, 'import', '--client', client);

      const connected = await change(g, 'connect', client);
      assert.ok(onlyAdds(text, read(path)));
      assert.ok(
        [fs.realpathSync(HOLDGATE_BIN), `"--agent", "${client}"`, g.home].every((part) =>
          read(path).includes(part),
        ),
      );
      assert.equal(read(connected.backup), text);
      assert.deepEqual(connected.imported, ['docs', 'files']);
      if (raised) assert.match(read(path), raised);
      assert.equal(await hold(client), raised ? 300 : null);
      assert.equal((await change(g, 'connect', client)).changed, false);

      assert.deepEqual((await change(g, 'connect', client, '--turn-off-imported')).turned_off, [
        'docs',
        'files',
      ]);
      const left = await change(g, 'import', '--client', client, '--dry-run');
      assert.deepEqual(
        left.items.filter(({ server }) => server.is_enabled !== false),
        [],
      );
      assert.ok(left.skipped.some(({ name, is_error }) => name === 'holdgate' && !is_error));

      assert.deepEqual((await change(g, 'disconnect', client)).turned_on, ['docs', 'files']);
      assert.equal(read(path), text);
      assert.equal(await hold(client), null);
    });
  }
});

test("the entry runs, and the client's last call shows", async (t) => {
  const [g, up] = await Promise.all([startGateway(t), startPlainServer(t)]);
  await g.addListedServer({ url: up.url });
  const { file } = await g.api('POST', '/clients/cursor/connect');
  const { command, args, env } = JSON.parse(read(file)).mcpServers.holdgate;
  const client = await connectStdio(t, command, args, { env });
  assert.equal(textOf(await client.callTool({ name: 'up__echo', arguments: { message: 'hi' } })), 'hi');

  const cursor = async () => (await g.api('GET', '/clients')).clients.find(({ id }) => id === 'cursor');
  await until('the last call', async () => (await cursor()).last_call_at);
  assert.match((await g.cli(['status'])).stdout, /cursor/i);

  save(file, read(file).replace(command, '/moved/holdgate'));
  assert.match((await cursor()).problem.message, /which is gone/);
  await g.api('POST', '/clients/cursor/connect');
  assert.equal((await cursor()).problem ?? null, null);
  await g.api('POST', '/clients/cursor/disconnect');
  assert.equal((await cursor()).connected, false);
  assert.equal((await g.request('POST', '/clients/emacs/connect')).status, 404);
});

test("a client's file is handled with care", async (t) => {
  const g = await startGateway(t);
  const folder = `${g.env.HOME}/.cursor`;
  const file = `${folder}/mcp.json`;
  t.afterEach(() => fs.rmSync(folder, { recursive: true, force: true }));

  await t.test('a link stays a link, and its target keeps its mode, encoding and line ends', async () => {
    const bytes = Buffer.from('\ufeff{\r\n  "naïve": 1\r\n}\r\n', 'utf16le');
    const target = save(`${scratchDir()}/mcp.json`, bytes);
    fs.chmodSync(target, 0o640);
    fs.mkdirSync(folder);
    fs.symlinkSync(target, file);
    await change(g, 'connect', 'cursor');
    const text = fs.readFileSync(target, 'utf16le');
    assert.ok(JSON.parse(text.slice(1)).mcpServers.holdgate);
    assert.doesNotMatch(text, /[^\r]\n/);
    assert.deepEqual([fs.readlinkSync(file), fs.statSync(target).mode & 0o777], [target, 0o640]);
    await change(g, 'disconnect', 'cursor');
    assert.deepEqual(fs.readFileSync(target), bytes);
  });

  await t.test('what the person changed in between stays, and their entry comes back', async () => {
    await g.addServer({ name: 'mine', command: '/no/mine' });
    save(file, '{ "mcpServers": { "mine": { "command": "/no/mine" /* why */ } }, "n": 1 }');
    await change(g, 'connect', 'cursor', '--turn-off-imported');
    assert.doesNotMatch(read(file), /mine/);
    save(file, read(file).replace('"n": 1', '"n": 2'));
    await change(g, 'disconnect', 'cursor');
    assert.match(read(file), /"mine": \{ "command": "\/no\/mine" \/\* why \*\/ \}\s*\}, "n": 2 \}$/);
  });

  await t.test('one that cannot be parsed or safely changed is never rewritten', async () => {
    const refusals = [
      ['{ "mcpServers": {', /line 1, column 17/],
      ['{ "mcpServers": [] }', /"mcpServers" is not a map/],
      ['{ "mcpServers": { "holdgate": { "command": "other" } } }', /is another server/],
    ];
    for (const [text, message] of refusals) {
      save(file, text);
      const { code, stderr } = await g.cli(['connect', 'cursor']);
      assert.deepEqual([code, read(file), fs.readdirSync(folder)], [1, text, ['mcp.json']]);
      assert.match(stderr, message);
    }
  });

  await t.test('a client whose settings shut Holdgate out is not called connected', async () => {
    save(file, '{ "mcpServers": { "mine": { "command": "/no/mine" } } }');
    save(`${folder}/cli-config.json`, '{ "permissions": { "deny": ["Mcp(*:*)"] } }');
    const { code, stdout, stderr } = await g.cli(['connect', 'cursor', '--turn-off-imported']);
    assert.equal(code, 1);
    assert.match(stderr, /will not use Holdgate's entry, because of "permissions.deny" in .*cli-config/);
    assert.doesNotMatch(stdout, /is connected/);
    assert.ok(JSON.parse(read(file)).mcpServers.mine, 'it keeps its own entry');
  });

  await t.test('a dry run shows the entry and writes nothing', async () => {
    assert.match((await g.cli(['connect', 'cursor', '--dry-run'])).stdout, /"--agent", "cursor"/);
    assert.ok(!fs.existsSync(file));
  });

  await t.test('any other client gets a snippet', async () => {
    const { args, env } = (await g.cli(['connect', 'other', '--agent', 'my editor'])).json().mcpServers
      .holdgate;
    assert.deepEqual([args, env], [['stdio', '--agent', 'my editor'], { HOLDGATE_HOME: g.home }]);
    assert.equal((await g.api('GET', '/clients/snippet')).url, `${g.url}/mcp`);
  });
});

test("an entry fits its agent's mode", async (t) => {
  const g = await startGateway(t);
  const entryAfter = async (client, tool_mode) => {
    await g.api('PATCH', `/agents/${client}`, { tool_mode });
    return JSON.parse(read((await change(g, 'connect', client)).file)).mcpServers.holdgate;
  };
  for (const [client, key, value] of [
    ['claude-code', 'alwaysLoad', true],
    ['copilot', 'deferTools', 'never'],
  ]) {
    const { file } = await change(g, 'connect', client);
    assert.equal((await entryAfter(client, 'search'))[key], value);
    assert.equal((await entryAfter(client, 'all'))[key], undefined);

    const own = JSON.parse(read(file));
    own.mcpServers.holdgate[key] = value;
    fs.writeFileSync(file, JSON.stringify(own));
    assert.equal((await entryAfter(client, 'all'))[key], value, 'what the person wrote stays');
  }

  assert.match((await change(g, 'connect', 'grok')).warnings.join(), /gets search mode/);
  assert.equal((await g.api('GET', '/agents/grok')).tool_mode, 'search');
});
