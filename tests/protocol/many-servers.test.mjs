// Several servers as one: names, resources, the saved catalogue, and holds for what is not a tool.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  failureOf,
  sendJson,
  signedInScene,
  startGateway,
  startPlainServer,
  textOf,
  tool,
  toolNames,
  track,
  until,
} from '../support/index.mjs';
import { connectClient, WireClient } from './peers/clients.mjs';
import * as legacy from './peers/legacy.mjs';
import * as modern from './peers/modern.mjs';

const says = (name, text = name) => tool(name, { run: () => text });

/** An `intercept` that gives a plain server resources and prompts. */
const withResources =
  (label, uris) =>
  (_, response, { id, method, params }) => {
    const result = {
      initialize: () => ({
        protocolVersion: '2025-11-25',
        capabilities: { tools: {}, resources: {} },
        serverInfo: { name: label, version: '1' },
      }),
      'resources/list': () => ({ resources: uris.map((uri) => ({ uri, name: uri })) }),
      'resources/read': () => ({ contents: [{ uri: params.uri, text: label }] }),
    }[method]?.();
    return result && (sendJson(response, 200, { jsonrpc: '2.0', id, result }), true);
  };

test('names on the merged endpoint', async (t) => {
  const gateway = await startGateway(t);
  const long = 'fetch_the_quarterly_report_for_a_customer_of_the_';
  const add = async (name, tools, more) =>
    gateway.addListedServer({ name, url: (await startPlainServer(t, { tools })).url, ...more });
  const drive = await add('Google Drive MCP', [
    says('get-file'),
    says('get.file'),
    says(`${long}north`),
    says(`${long}south`),
  ]);
  await add('mail', [says('send', 'by mail')], { tool_prefix: 'post' });
  await add('a-b', [says('who', 'dash')]);
  await add('a.b', [says('who', 'dot')]);
  const client = await gateway.connect();
  const call = async (name) => textOf(await client.callTool({ name, arguments: {} }));

  await t.test('each is short, safe and distinct, and reaches its own tool', async () => {
    const names = await toolNames(client);
    names.forEach((name) => assert.match(name, /^\w{1,48}$/));
    const answers = await Promise.all(names.map(call));
    assert.deepEqual(answers.sort(), [
      'by mail',
      'dash',
      'dot',
      `${long}north`,
      `${long}south`,
      'get-file',
      'get.file',
    ]);
    assert.match(drive.warnings.join(), /clashes/);
  });

  await t.test('a prefix and the aliases are accepted', async () => {
    assert.deepEqual([await call('post__send'), await call('mcp.mail.send')], ['by mail', 'by mail']);
    assert.equal(await call(`mcp:${drive.id}:get.file`), 'get.file');
  });

  await t.test('they are the same after a restart', async () => {
    const before = await toolNames(client);
    await gateway.restart();
    assert.deepEqual(await toolNames(await gateway.connect()), before);
  });
});

test('two servers with the same resource', async (t) => {
  const gateway = await startGateway(t);
  const old = await gateway.addListedServer({ name: 'old', url: await legacy.serveHttp(t) });
  await gateway.addListedServer({ name: 'new', url: await modern.serveHttp(t) });
  const { sdk, call, notified } = await connectClient(gateway);
  const [first, second] = (await sdk.listResources()).resources.map(({ uri }) => uri);
  const updatesAfterTouching = async (...servers) => {
    const before = notified('resources/updated').length;
    for (const server of servers) await call(`${server}__touch`);
    await until('an update', () => notified('resources/updated').length > before);
    return notified('resources/updated')
      .slice(before)
      .map(({ uri }) => uri);
  };

  await t.test('are told apart, in results and updates too', async () => {
    assert.deepEqual([first, second], ['holdgate:old:note://first', 'holdgate:new:note://first']);
    assert.deepEqual((await sdk.readResource({ uri: second })).contents, [
      { uri: second, text: 'text of note://first' },
    ]);
    await assert.rejects(sdk.readResource({ uri: 'note://first' }), /More than one server/);
    for (const uri of [first, second]) await sdk.subscribeResource({ uri });
    assert.deepEqual(await updatesAfterTouching('old'), [first]);
  });

  await t.test('a subscription outlives a change to its server', async () => {
    for (const name of ['old', 'new']) await gateway.api('PATCH', `/servers/${name}`, { timeout_ms: 50_000 });
    for (const [name, uri] of [
      ['old', first],
      ['new', second],
    ]) {
      const before = notified('resources/updated').length;
      await until(
        'an update',
        async () => (
          await call(`${name}__touch`),
          notified('resources/updated')
            .slice(before)
            .some((it) => it.uri === uri)
        ),
      );
    }
  });

  await t.test("one client's unsubscribe leaves another's subscription", async () => {
    const other = await connectClient(gateway, { modern: true });
    const listen = await other.sdk.listen({ resourceSubscriptions: [second] });
    await sdk.unsubscribeResource({ uri: second });
    await call('new__touch');
    await until('an update', () => other.notified('resources/updated').length > 0);
    await listen.close();
    assert.deepEqual(await updatesAfterTouching('new', 'old'), [first]);
  });

  await t.test('updates stop when the server is taken from the agent', async () => {
    await sdk.subscribeResource({ uri: second });
    const toucher = await gateway.connect({ key: (await gateway.createKey({ agent: 'other' })).token });
    await gateway.api('PATCH', '/agents/tests', { mcp_servers: [old.id] });
    const before = notified('resources/updated').length;
    await toucher.callTool({ name: 'new__touch', arguments: {} });
    await updatesAfterTouching('old');
    assert.deepEqual(
      notified('resources/updated')
        .slice(before)
        .map(({ uri }) => uri),
      [first],
    );
  });
});

test('resources that a server does not announce', async (t) => {
  const gateway = await startGateway(t);
  const uris = ['one://a'];
  const link = tool('link', {
    run: () => ({ content: [{ type: 'resource_link', uri: 'made://up', name: 'up' }] }),
  });
  await gateway.addListedServer({
    name: 'one',
    url: (await startPlainServer(t, { intercept: withResources('one', uris) })).url,
  });
  await gateway.addListedServer({
    name: 'two',
    url: (await startPlainServer(t, { intercept: withResources('two', []), tools: [link] })).url,
  });
  const client = await gateway.connect();

  await t.test('are listed as they are now', async () => {
    uris.push('one://b');
    await until('the new resource', async () => (await client.listResources()).resources.length === 2);
  });

  await t.test('are read from the server whose tool linked to them', async () => {
    await assert.rejects(client.readResource({ uri: 'made://up' }), { code: -32002 });
    await client.callTool({ name: 'two__link', arguments: {} });
    assert.equal((await client.readResource({ uri: 'made://up' })).contents[0].text, 'two');
  });
});

test('a server that is down keeps its tools, is tried four times, warns, and harms no other', async (t) => {
  const gateway = await startGateway(t);
  const [flaky, steady] = [await startPlainServer(t), await startPlainServer(t)];
  await gateway.addListedServer({ name: 'flaky', url: flaky.url });
  await gateway.addListedServer({ name: 'steady', url: steady.url });
  flaky.intercept = (_, response) => response.writeHead(503).end();
  await gateway.restart();
  flaky.requests.length = 0;

  const client = await gateway.connect();
  assert.ok((await toolNames(client)).includes('flaky__echo'));
  assert.equal((await gateway.events.next('warning')).server_name, 'flaky');
  assert.equal(flaky.requests.length, 4);
  const echo = (server) => client.callTool({ name: `${server}__echo`, arguments: { message: 'hi' } });
  assert.match(await failureOf(echo('flaky')), /503/);
  assert.equal(textOf(await echo('steady')), 'hi');
  flaky.intercept = null;
  assert.equal(textOf(await echo('flaky')), 'hi');
});

test('a server that announces a change with every list is not followed without end', async (t) => {
  const gateway = await startGateway(t);
  const upstream = await startPlainServer(t);
  await gateway.addListedServer({ url: upstream.url });
  const lists = () => upstream.requests.filter(({ message }) => message.method === 'tools/list').length;
  upstream.intercept = (_, __, { method }) => method === 'tools/list' && upstream.setTools([tool('echo')]);
  upstream.setTools([tool('echo')]);
  let [last, stalls] = [0, 0];
  await until(
    'the fetches to pause',
    () => ((stalls = lists() === last ? stalls + 1 : 0), (last = lists()), last > 2 && stalls >= 8),
  );
  assert.ok(last < 100, `${last} fetches`);
});

test('holds beyond a plain tool call', async (t) => {
  const { gateway, provider, key, untilHeld, ran } = await signedInScene(t);
  const consent = async () => fetch((await gateway.events.next('oauth_required')).auth_url);

  for (const [method, params] of [
    ['resources/read', { uri: 'note://a' }],
    ['prompts/get', { name: 'greet' }],
  ]) {
    await t.test(`${method} waits for the sign-in`, async () => {
      const wire = await (await WireClient.to(gateway, '/mcp/s/up', key.token)).initialize();
      provider.auth.revokeGrants();
      const sent = track(wire.request(method, params));
      await untilHeld(1);
      assert.ok(!sent.settled);
      await consent();
      assert.equal((await sent).reply.error.message, `No method ${method}`, "the reply is the server's own");
    });
  }

  for (const modern of [false, true]) {
    await t.test(
      `a ${modern ? 'modern' : 'legacy'} client that opens links is given the sign-in`,
      async () => {
        const { call, asked } = await connectClient(gateway, {
          modern,
          key: key.token,
          onAsk: ({ url }) => fetch(url),
        });
        provider.auth.revokeGrants();
        assert.equal(await call('up__echo', `${modern}`), `${modern}`);
        assert.equal(asked.length, 1);
        assert.equal(ran().filter((message) => message === `${modern}`).length, 1);
      },
    );
  }
});
