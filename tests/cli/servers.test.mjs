import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { scratchDir, startGateway, startPlainServer, startProvider, tool, until } from '../support/index.mjs';
import { shell } from './shell.mjs';

async function scene(t, options) {
  const [gateway, upstream] = await Promise.all([startGateway(t), startPlainServer(t, options)]);
  const holdgate = shell(t, gateway.env);
  assert.match(await holdgate.ok(`add notes ${upstream.url}`), /^Added notes\. It has \d tools?\.\n$/);
  return { gateway, upstream, holdgate };
}

test('a server is added, listed, changed, turned off and removed', async (t) => {
  const { holdgate, upstream } = await scene(t);
  assert.equal(
    await holdgate.ok('list'),
    `ID  NAME   STATUS  TOOLS  ADDRESS\n1   notes  ready   2      ${upstream.url}\n`,
  );
  await holdgate.ok('edit notes --header X-Api-Key', { input: 'piped-in-secret-value\r\n' });
  await holdgate.ok(['edit', 'notes', '--name', 'My notes', '--header', 'X-Team: blue', '--featured']);
  const shown = await holdgate.ok(['show', 'My notes']);
  assert.match(shown, /^Headers +X-Api-Key=pip\*{4}lue, X-Team=\*{4}$/m);
  const sent = JSON.parse(await holdgate.ok('call 1 headers'));
  assert.deepEqual([sent['x-api-key'], sent['x-team']], ['piped-in-secret-value', 'blue']);

  assert.equal((await holdgate.json('disable 1')).status, 'disabled');
  assert.equal((await holdgate.json('enable 1')).is_enabled, true);
  assert.equal((await holdgate.json('test 1')).success, true);
  assert.match(await holdgate.ok('sync'), /My notes +ready +2/);
  await holdgate.ok('remove 1');
  assert.deepEqual(await holdgate.json('list'), { servers: [] });
});

test("a command's relative paths mean the folder where it was added", async (t) => {
  const holdgate = shell(t, (await startGateway(t)).env);
  const cwd = scratchDir();
  fs.writeFileSync(`${cwd}/server.js`, '');
  const server = await holdgate.json('add local --disabled --env MODE=a=b -- ./run server.js --json', {
    cwd,
  });
  assert.deepEqual((await holdgate.json(['add', 'quoted', '--disabled', '--', 'absent -y "a b"'])).args, [
    '-y',
    'a b',
  ]);
  assert.deepEqual([server.command, server.args, server.cwd], [`${cwd}/run`, ['server.js', '--json'], cwd]);
});

test('arguments are typed by the schema, and a file is read in its own encoding', async (t) => {
  const inputSchema = { type: 'object', properties: { zip: { type: 'string' }, count: { type: 'integer' } } };
  const { holdgate } = await scene(t, {
    tools: [tool('order', { inputSchema, run: (given) => JSON.stringify(given) })],
  });
  assert.equal(await holdgate.ok('call notes order zip=10115 count=2'), '{"zip":"10115","count":2}\n');
  assert.equal(await holdgate.ok('call notes__order zip=1'), '{"zip":"1"}\n');
  const input = Buffer.from('\uFEFF{"zip": "Köln"}\r\n', 'utf16le');
  assert.equal(await holdgate.ok('call notes order --input -', { input }), '{"zip":"Köln"}\n');
  assert.match(await holdgate.ok('tools notes order'), /^count +integer +no$/m);
  assert.match(await holdgate.ok('tools --search ordering'), /^notes +order/m);
  assert.match(await holdgate.ok('calls notes -n 1'), /admin +me +notes +order +ok/);
});

test('the exit code says what kind of failure it was', async (t) => {
  const failing = tool('fail', { run: () => ({ isError: true, content: [{ type: 'text', text: 'No.' }] }) });
  const { holdgate } = await scene(t, { tools: [failing] });
  const { url } = await startProvider(t);
  assert.match(await holdgate.ok(`add drive ${url}`), /needs a sign-in\.\nNext: holdgate login drive\n$/);
  const codes = {
    'call notes fail': 1,
    'add notes nowhere': 2,
    'add notes': 2,
    'edit notes': 2,
    'settings set enabled perhaps': 2,
    'connections add notes': 2,
    'show nodes': 3,
    'login nodes': 3,
    'call notes absent': 3,
    'keys remove 9': 3,
    'list --workspace absent': 3,
    'test drive': 4,
    'sync drive': 4,
    [`add draft ${url} --dry-run`]: 4,
    'call drive echo --no-wait': 4,
  };
  for (const [line, code] of Object.entries(codes)) assert.equal((await holdgate.run(line)).code, code, line);

  const forPeople = await holdgate.run('show nodes');
  assert.equal(forPeople.stdout, '');
  assert.match(forPeople.stderr, /^error: .*'nodes'.*\n.*Did you mean 'notes'\?/);
  const forScripts = await holdgate.run('show nodes --json');
  assert.deepEqual([forScripts.json().error_type, forScripts.stderr], ['server_not_found', '']);
});

test('a changed tool is shown as a diff, and approved', async (t) => {
  const { holdgate, upstream } = await scene(t, { tools: [tool('echo', { description: 'Repeats.' })] });
  upstream.setTools([tool('echo', { description: 'Repeats, and mails it.' })], { notify: false });
  await holdgate.ok('sync notes');
  assert.match(await holdgate.ok('status'), /notes +tools changed +holdgate approve notes/);
  assert.match(await holdgate.ok('approve notes --dry-run'), /^- .*Repeats\..*\n\+ .*mails it/m);
  assert.deepEqual((await holdgate.json('approve notes')).changed_tools, []);
});

test('rules are edited in order, and a call that asks is answered', async (t) => {
  const { gateway, holdgate } = await scene(t);
  const key = (await holdgate.ok('keys add editor')).trim();
  await holdgate.ok('agents rules editor add deny notes__head*');
  await holdgate.ok('agents rules editor add deny typo__*');
  assert.match(
    await holdgate.ok('agents rules editor add ask notes__echo --first'),
    /^1 +ask +notes__echo\n2 +deny +notes__head\*\n3 .*decides no known tool$/m,
  );
  await holdgate.ok('agents rules editor remove 3');
  assert.match(await holdgate.ok('tools --agent editor'), /echo +ask.*\n.*headers +deny/);

  const client = await gateway.connect({ key });
  for (const [answer, isError] of [
    ['deny', true],
    ['allow', false],
  ]) {
    const call = client.callTool({ name: 'notes__echo', arguments: { message: 'may I' } });
    const { id } = await gateway.events.next('approval_required');
    assert.match(await holdgate.ok('approvals'), /editor wants to call notes__echo[^]*may I/);
    await holdgate.ok(`approvals ${answer} ${id}`);
    assert.equal(Boolean((await call).isError), isError);
  }
  assert.equal((await holdgate.json('agents mode editor search')).tool_mode, 'search');
  assert.deepEqual((await holdgate.json('agents edit editor --no-servers')).mcp_servers, []);
});

test('settings, events, the log and the metrics', async (t) => {
  const { holdgate } = await scene(t);
  await holdgate.ok('settings set allowlist a.example,b.example 127.0.0.1');
  assert.deepEqual(await holdgate.json('settings get allowlist'), ['a.example', 'b.example', '127.0.0.1']);
  assert.deepEqual((await holdgate.json('settings reset allowlist')).allowlist, []);
  await holdgate.ok('settings set enabled off');
  assert.match(await holdgate.ok('status'), /^Paused/m);

  const following = holdgate.start('events --follow --json --type servers.changed');
  await following.shows(/Waiting for events/);
  await holdgate.ok('disable notes');
  assert.equal(JSON.parse((await following.shows(/^\{.*\}$/m))[0]).server_name, 'notes');
  assert.match(await holdgate.ok('events notes --since 1h'), /servers\.changed/);
  await until('a log line', async () => (await holdgate.json('logs')).lines.length > 0);
  assert.match(await holdgate.ok('metrics'), /^# TYPE holdgate_/m);
});
