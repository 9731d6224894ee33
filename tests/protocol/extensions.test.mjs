// MCP Apps, Tasks and resumed streams on `/mcp`.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CreateTaskResultSchema, ResultSchema } from '@modelcontextprotocol/sdk/types.js';
import {
  failureOf,
  readSse,
  startGateway,
  startPlainServer,
  textOf,
  tool,
  toolNames,
  until,
} from '../support/index.mjs';
import { WireClient, connectClient } from './peers/clients.mjs';
import { ask, witness } from './witnesses.mjs';

const UI = 'io.modelcontextprotocol/ui';
const VIEW = 'ui://app/view.html';
const withUi = (name, ui) => ({ name, inputSchema: { type: 'object' }, _meta: { ui } });

test('extensions', async (t) => {
  const gateway = await startGateway(t);
  const app = (name, ...more) => {
    const tools = [
      withUi('show', { resourceUri: VIEW }),
      withUi('refresh', { visibility: ['app'] }),
      ...more,
    ];
    return witness(name, { tools, resources: [{ name, uri: `file:///${name}` }] }).server;
  };
  await Promise.all([
    gateway.addListedServer(app('clock')),
    gateway.addListedServer({ ...app('chart', withUi('export', {})), copies: 'shared' }),
  ]);
  const read = async (client, uri) => (await client.readResource({ uri })).contents[0].text;

  await t.test(
    "a view is read from its own server, and its calls reach that server's tools alone",
    async () => {
      const host = await gateway.connect({ capabilities: { extensions: { [UI]: {} } } });
      assert.ok(host.getServerCapabilities().extensions[UI]);
      const { tools } = await host.listTools();
      const viewOf = (server) => tools.find(({ name }) => name === `${server}__show`)._meta.ui.resourceUri;
      assert.match(viewOf('clock'), /^ui:\/\//);
      assert.equal(await read(host, viewOf('clock')), 'clock');
      assert.equal((await ask(host, 'refresh')).name, 'clock');
      assert.match(await failureOf(host.callTool({ name: 'export' })), /Unknown tool/);

      await gateway.api('PATCH', '/agents/tests', {
        tool_rules: [{ match: 'clock__refresh', action: 'deny' }],
      });
      assert.match(await failureOf(host.callTool({ name: 'refresh' })), /denied/);
      await gateway.api('PATCH', '/agents/tests', { tool_rules: [] });

      assert.equal(await read(host, viewOf('chart')), 'chart');
      assert.match(await failureOf(host.callTool({ name: 'refresh' })), /more than one server/);
    },
  );

  await t.test("a view's own tool is kept from the model", async () => {
    const plain = await gateway.connect();
    assert.ok(!(await toolNames(plain)).includes('clock__refresh'));
    assert.match(await failureOf(plain.callTool({ name: 'clock__refresh' })), /Unknown tool/);

    const { token } = await gateway.createKey({ agent: 'searcher' });
    await gateway.api('PATCH', '/agents/searcher', { tool_mode: 'search' });
    const host = await gateway.connect({ key: token, capabilities: { extensions: { [UI]: {} } } });
    assert.deepEqual((await ask(host, 'search_tools', { query: 'refresh' })).tools, []);
    const call = host.callTool({ name: 'call_tool', arguments: { name: 'clock__refresh' } });
    assert.match(await failureOf(call), /Unknown tool/);
  });

  await t.test(
    "a link is read from the server that gave it, and takes nothing from another's list",
    async () => {
      const client = await gateway.connect();
      const link = async (server, uri) =>
        (await client.callTool({ name: `${server}__link`, arguments: { uri } })).content[0].uri;
      const links = [
        await link('clock', 'file:///out'),
        await link('chart', 'file:///out'),
        await link('chart', 'file:///clock'),
      ];
      assert.equal(links[0], 'file:///out');
      assert.deepEqual(await Promise.all([...links, 'file:///clock'].map((uri) => read(client, uri))), [
        'clock',
        'chart',
        'chart',
        'clock',
      ]);
    },
  );

  const request = (client, method, params) => client.request({ method, params }, ResultSchema);
  const start = async (client, server, options) => {
    const params = { name: `${server}__job`, arguments: {}, task: {} };
    return (await client.request({ method: 'tools/call', params }, CreateTaskResultSchema, options)).task
      .taskId;
  };

  await t.test(
    'a task keeps its progress, and belongs to its caller though the process is shared',
    async () => {
      const [ann, steps] = [await connectClient(gateway), []];
      const taskId = await start(ann.sdk, 'chart', { onprogress: (step) => steps.push(step.progress) });
      const bob = await gateway.connect({ key: (await gateway.createKey({ user: 'bob' })).token });
      for (const id of [taskId, '0'])
        await assert.rejects(request(bob, 'tasks/get', { taskId: id }), { code: -32602 });
      const listed = async (client) => (await request(client, 'tasks/list')).tasks.map((task) => task.taskId);
      assert.deepEqual([await listed(ann.sdk), await listed(bob)], [[taskId], []]);

      const result = await request(ann.sdk, 'tasks/result', { taskId });
      assert.equal(result._meta['io.modelcontextprotocol/related-task'].taskId, taskId);
      await until(
        'its progress and status',
        () => steps.length === 1 && ann.notified('tasks/status')[0]?.taskId === taskId,
      );
    },
  );

  await t.test('a task outlives its window', async () => {
    const first = await gateway.connectStdio();
    const taskId = await start(first, 'clock');
    await first.close();
    const second = await gateway.connectStdio();
    await ask(second, 'clock__report');
    assert.equal(textOf(await request(second, 'tasks/result', { taskId })), '"result of 0"');
  });

  await t.test('a call whose stream is cut runs once, and only its own session can resume it', async (t) => {
    const finish = Promise.withResolvers();
    const upstream = await startPlainServer(t, { tools: [tool('slow', { run: () => finish.promise })] });
    await gateway.addListedServer({ url: upstream.url });
    const [wire, other] = [
      await (await WireClient.to(gateway)).initialize(),
      await (await WireClient.to(gateway)).initialize(),
    ];
    const body = JSON.stringify({
      jsonrpc: '2.0',
      id: 7,
      method: 'tools/call',
      params: { name: 'up__slow' },
    });
    const reader = (await fetch(wire.url, { method: 'POST', headers: wire.headers, body })).body.getReader();
    const [, id] = /^id: (.+)\nretry: \d+\ndata: \n/.exec(Buffer.from((await reader.read()).value));
    await until('the call to arrive', () => upstream.calls.length === 1);
    await reader.cancel();
    finish.resolve('late');

    const resume = ({ url, headers }, last) => fetch(url, { headers: { ...headers, 'last-event-id': last } });
    const [event] = await Array.fromAsync(readSse(await resume(wire, id)));
    assert.deepEqual([event.data.id, textOf(event.data.result), upstream.calls.length], [7, 'late', 1]);
    assert.equal((await resume(wire, event.id)).status, 204);

    const foreign = readSse(await resume(other, id));
    await gateway.api('DELETE', '/servers/up');
    assert.match((await foreign.next()).value.data.method, /list_changed/);
    await foreign.return();
  });
});
