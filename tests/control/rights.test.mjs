// Rights follow a change, however far a call or a client has got.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { failureOf, startGateway, startPlainServer, tool, toolNames, until } from '../support/index.mjs';
import { controlScene } from './scene.mjs';

const DENY_ALL = { tool_rules: [{ match: '*', action: 'deny' }] };

test('a call that waits for its server to connect obeys what changes meanwhile', async (t) => {
  const server = await startPlainServer(t);
  const gateway = await startGateway(t);
  const { id } = await gateway.addListedServer({ url: server.url });
  const setAgent = (agent, fields) => gateway.api('PATCH', `/agents/${agent}`, fields);
  const changes = {
    denied: (agent) => setAgent(agent, DENY_ALL),
    detached: (agent) => setAgent(agent, { mcp_servers: [] }),
    revoked: (_, key) => gateway.api('DELETE', `/keys/${key.id}`),
    paused: () => gateway.api('PATCH', '/settings', { enabled: false }),
  };
  const keys = {};
  for (const agent of ['renamed', ...Object.keys(changes)]) keys[agent] = await gateway.createKey({ agent });

  async function callAcross(agent, change) {
    // After a restart there is no session, and the list is answered from the disk.
    await gateway.restart();
    const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()];
    server.intercept = () => (reached.resolve(), released.promise);
    const options = { token: keys[agent].token };
    const reply = gateway.request(
      'POST',
      `/servers/${id}/tools/echo/call`,
      { arguments: { message: agent } },
      options,
    );
    await reached.promise;
    await change(agent, keys[agent]);
    released.resolve(false);
    return (await reply).status;
  }
  assert.equal(
    await callAcross('renamed', () => gateway.api('PATCH', '/servers/up', { name: 'other' })),
    200,
  );
  const statuses = [];
  for (const [agent, change] of Object.entries(changes)) statuses.push(await callAcross(agent, change));
  assert.deepEqual(statuses, [403, 404, 401, 403]);
  assert.deepEqual(
    server.calls.map((call) => call.arguments.message),
    ['renamed'],
  );
});

test('a client that gives the name of a renamed or removed agent gets no more than it had', async (t) => {
  const { gateway, ran } = await controlScene(t, { tool_rules: [{ match: 'up__delete_*', action: 'deny' }] });
  await gateway.api('PATCH', '/agents/tests', { name: 'editor' });
  const client = await gateway.connectStdio(['--agent', 'tests']);
  assert.deepEqual(await toolNames(client), ['up__readFile', 'up__append_note']);

  await gateway.api('DELETE', '/agents/editor');
  await failureOf(client.callTool({ name: 'up__delete_file' }));
  await gateway.restart();
  const again = await gateway.cli(['stdio', '--agent', 'tests']);
  assert.notEqual(again.code, 0);
  assert.match(again.stderr, /was removed.*holdgate agents add tests/s);
  assert.deepEqual([ran(), (await gateway.api('GET', '/agents')).agents], [[], []]);

  assert.equal((await gateway.cli(['agents', 'add', 'tests'])).code, 0);
  assert.equal((await toolNames(await gateway.connectStdio(['--agent', 'tests']))).length, 3);
});

test('a denial of a shortened name follows its tool through renames', async (t) => {
  const tools = [tool('read'), tool('erase_every_record_of_the_customer_and_all_of_its_backups')];
  const { gateway, client, id, setAgent } = await controlScene(t, {}, { tools });
  await setAgent({ tool_rules: [{ match: (await toolNames(client))[1], action: 'deny' }] });
  for (const name of ['customers', 'A server with a name that is far too long', 'x']) {
    await gateway.api('PATCH', `/servers/${id}`, { name });
    assert.deepEqual(
      (await toolNames(client)).map((listed) => listed.split('__')[1]),
      ['read'],
    );
  }
});

test('the allowlist binds a server that was added before it', async (t) => {
  const { gateway, server, client, call, ran } = await controlScene(t);
  await gateway.api('PATCH', '/settings', { allowlist: ['example.com'] });
  await until('its session to end', () => server.listeners() === 0);
  const asked = () => server.requests.filter(({ method }) => method !== 'DELETE').length;
  const before = asked();

  assert.deepEqual(await toolNames(client), []);
  assert.match(await failureOf(call('up__readFile')), /not on the allowlist/);
  const { status, problem } = await gateway.api('GET', '/servers/up');
  assert.deepEqual([status, /Add 127\.0\.0\.1/.test(problem.suggestion)], ['error', true]);
  for (const [method, action] of [
    ['POST', 'sync'],
    ['POST', 'test'],
    ['POST', 'login'],
    ['GET', 'doctor'],
  ]) {
    const { body } = await gateway.request(method, `/servers/up/${action}`);
    assert.deepEqual(
      [body.success, /not on the allowlist/.test(JSON.stringify(body))],
      [false, true],
      action,
    );
  }
  assert.equal(asked(), before);

  await gateway.api('PATCH', '/settings', { allowlist: [] });
  await call('up__readFile');
  assert.deepEqual(ran(), ['readFile']);
});

test('calls that are refused are in the history and the metrics', async (t) => {
  const { gateway, call, token } = await controlScene(t, {
    tool_rules: [{ match: 'up__delete_*', action: 'deny' }],
  });
  await failureOf(call('up__delete_file'));
  await failureOf(call('nobody__home'));
  await gateway.request('POST', '/servers/nobody/tools/rest/call', {}, { token });
  await gateway.api('PATCH', '/settings', { enabled: false });
  await failureOf(call('up__readFile'));

  const { calls } = await gateway.api('GET', '/calls');
  assert.deepEqual(calls.map((row) => [row.server_name, row.tool, row.outcome]).reverse(), [
    ['up', 'up__delete_file', 'denied'],
    ['', 'nobody__home', 'failed'],
    ['', 'rest', 'denied'],
    ['up', 'up__readFile', 'denied'],
  ]);
  const headers = { authorization: `Bearer ${gateway.adminToken}` };
  const metrics = await (await fetch(`${gateway.url}/metrics`, { headers })).text();
  assert.match(metrics, /^holdgate_calls_total\{server="up",outcome="denied"\} 2$/m);
  assert.match(metrics, /^holdgate_calls_total\{server="",outcome="failed"\} 1$/m);
});

test("a guest who is turned away changes nothing for an agent's key, or in the server's status", async (t) => {
  const { gateway, server, id, call, ran } = await controlScene(t);
  await gateway.api('POST', '/connections', {
    server: id,
    scope: 'agent',
    agent: 'tests',
    auth_type: 'token',
    credentials: 'key',
  });
  server.intercept = ({ headers }, response, { method }) =>
    method === 'tools/call' &&
    !headers.authorization &&
    response.writeHead(401, { 'www-authenticate': 'Bearer' }).end();
  const shown = async () => {
    const { status, auth_type, auth_scope } = await gateway.api('GET', '/servers/up');
    return { status, auth_type, auth_scope };
  };
  const before = await shown();

  const guest = await gateway.connect({
    key: (await gateway.createKey({ agent: 'guest', anonymous: true })).token,
  });
  assert.match(await failureOf(guest.callTool({ name: 'up__delete_file' })), /no working credential/);
  assert.deepEqual(await shown(), before);
  await call('up__readFile');
  assert.deepEqual(ran(), ['readFile']);
});
