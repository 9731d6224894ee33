// What a client writes by hand, right and wrong.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startGateway, startPlainServer, tool, until } from '../support/index.mjs';
import { MODERN, modernMeta, WireClient } from './peers/clients.mjs';
import * as legacy from './peers/legacy.mjs';

test('the wire between a client and the gateway', async (t) => {
  const waiting = [];
  const region = { type: 'string', 'x-mcp-header': 'Region' };
  const upstream = await startPlainServer(t, {
    tools: [
      tool('echo'),
      tool('odd', {
        'x-vendor': { kept: true },
        run: () => ({ content: [], novel: [1], _meta: { 'vendor/key': 2 } }),
      }),
      tool('wait', {
        run: (_, { response }) => new Promise((resolve) => waiting.push({ resolve, response })),
      }),
      tool('regional', { inputSchema: { type: 'object', properties: { region } } }),
    ],
  });
  const gateway = await startGateway(t);
  await gateway.addListedServer({ url: upstream.url });
  const fresh = (...args) => WireClient.to(gateway, ...args);
  const client = await (await fresh()).initialize();
  const seenUpstream = (method) =>
    upstream.requests.map(({ message }) => message).filter((it) => it.method === method);
  const nextWaiting = () => until('the call to arrive', () => waiting.shift());

  await t.test('each legacy revision is granted, and an unknown one gets the newest', async () => {
    for (const revision of ['2024-11-05', '2025-03-26', '2025-06-18', '2025-11-25', '1999-01-01']) {
      const old = await (await fresh()).initialize(revision);
      assert.equal(old.introduction.protocolVersion, revision === '1999-01-01' ? '2025-11-25' : revision);
      assert.equal((await old.call('up__echo', { message: revision })).result.content[0].text, revision);
    }
  });

  await t.test('fields that no revision defines arrive unchanged, both ways', async () => {
    const params = { name: 'up__odd', arguments: {}, novel: { a: 1 }, _meta: { 'vendor/trace': 't' } };
    for (const { reply } of [
      await client.request('tools/call', params),
      await client.modern('tools/call', params),
    ]) {
      assert.deepEqual([reply.result.novel, reply.result._meta['vendor/key']], [[1], 2]);
    }
    assert.deepEqual(
      seenUpstream('tools/call')
        .slice(-2)
        .map((it) => it.params),
      Array(2).fill({ ...params, name: 'odd' }),
    );
    const { tools } = (await client.request('tools/list')).reply.result;
    assert.deepEqual(tools.find(({ name }) => name === 'up__odd')['x-vendor'], { kept: true });
  });

  await t.test('invalid JSON-RPC gets its error, and the session goes on', async () => {
    const call = (params) => ({ jsonrpc: '2.0', id: 5, method: 'tools/call', params });
    for (const [body, code] of [
      ['{"jsonrpc":', -32700],
      ['', -32700],
      ['[]', -32600],
      ['"text"', -32600],
      [{ id: 5, method: 'ping' }, -32600],
      [{ jsonrpc: '2.0', id: {}, method: 'ping' }, -32600],
      [{ jsonrpc: '2.0', id: 5, method: 'no/such' }, -32601],
      [call([]), -32602],
      [call({}), -32602],
      [call({ name: 'up__echo', arguments: 'text' }), -32602],
      [call({ name: 'up__echo', Name: 'wait' }), -32602],
      [call({ name: 'up__absent' }), -32602],
    ]) {
      assert.equal((await client.post(body)).reply.error?.code, code, JSON.stringify(body));
    }
    assert.deepEqual((await client.request('ping')).reply.result, {});
  });

  await t.test('a duplicate id is refused, and the first call is unharmed', async () => {
    const first = client.call('up__wait', {}, { id: 'twice' });
    const { resolve } = await nextWaiting();
    assert.equal((await client.call('up__echo', {}, { id: 'twice' })).error.code, -32600);
    const other = await (await fresh()).initialize();
    assert.ok((await other.call('up__echo', {}, { id: 'twice' })).result);
    resolve('first');
    assert.equal((await first).result.content[0].text, 'first');
  });

  await t.test('a disconnect cancels a modern call, and not a legacy one', async () => {
    const params = { name: 'up__wait', arguments: {} };
    const abandon = async (send) => {
      const gone = new AbortController();
      const sent = send('tools/call', params, { signal: gone.signal });
      const { resolve } = await nextWaiting();
      gone.abort();
      await assert.rejects(sent);
      return { resolve, id: seenUpstream('tools/call').at(-1).id };
    };
    const old = await abandon(client.request.bind(client));
    const { id } = await abandon(client.modern.bind(client));
    await until('the cancel', () => seenUpstream('notifications/cancelled').length > 0);
    assert.deepEqual(
      seenUpstream('notifications/cancelled').map((it) => it.params.requestId),
      [id],
    );
    old.resolve('done');
  });

  await t.test("a client's notifications reach its server, and a call without an id does not", async () => {
    const direct = await (
      await fresh('/mcp/s/up')
    ).initialize('2025-11-25', { roots: { listChanged: true } });
    await direct.call('echo');
    const before = seenUpstream('tools/call').length;
    const notify = (method, params) => direct.post({ jsonrpc: '2.0', method, params });
    await notify('tools/call', { name: 'echo' });
    for (const method of ['notifications/vendor/news', 'notifications/roots/list_changed']) {
      await notify(method, { novel: 1 });
      assert.deepEqual((await until(method, () => seenUpstream(method)[0])).params, { novel: 1 });
    }
    assert.equal(seenUpstream('tools/call').length, before);
  });

  await t.test('a batch is served in the revision that has batches', async () => {
    const batch = [1, 2].map((id) => ({
      jsonrpc: '2.0',
      id,
      method: 'tools/call',
      params: { name: 'up__echo', arguments: { message: `${id}` } },
    }));
    const { reply } = await (
      await (await fresh()).initialize('2025-03-26')
    ).post([...batch, { jsonrpc: '2.0', method: 'x' }]);
    assert.deepEqual(
      reply.map(({ id, result }) => [id, result.content[0].text]),
      [
        [1, '1'],
        [2, '2'],
      ],
    );
    assert.equal((await client.post(batch)).reply.error.code, -32600);
  });

  await t.test('a session belongs to its key, and ends when deleted', async () => {
    const own = await (await fresh()).initialize();
    const stranger = await fresh('/mcp', (await gateway.createKey({ agent: 'stranger' })).token);
    const headers = { 'mcp-session-id': own.headers['mcp-session-id'] };
    assert.equal((await stranger.request('ping', {}, { headers })).status, 404);
    assert.equal((await fetch(own.url, { method: 'DELETE', headers: own.headers })).status, 200);
    assert.equal((await own.request('ping')).status, 404);
  });

  await t.test('a modern request must agree with its headers', async () => {
    const modern = await fresh();
    const echo = { name: 'up__echo', arguments: {} };
    const future = { 'io.modelcontextprotocol/protocolVersion': '2099-01-01' };
    for (const [sent, status, code] of [
      [modern.modern('tools/call', echo, { headers: { 'mcp-name': 'up__wait' } }), 400, -32020],
      [modern.modern('tools/call', echo, { headers: { 'mcp-method': 'tools/list' } }), 400, -32020],
      [modern.request('tools/list', { _meta: modernMeta() }), 400, -32020],
      [
        modern.modern(
          'tools/call',
          { name: 'up__regional', arguments: { region: 'eu' } },
          { headers: { 'mcp-param-region': 'us' } },
        ),
        400,
        -32020,
      ],
      [modern.request('tools/list', {}, { headers: { 'mcp-protocol-version': MODERN } }), 400, -32602],
      [
        modern.modern('tools/list', { _meta: future }, { headers: { 'mcp-protocol-version': '2099-01-01' } }),
        400,
        -32022,
      ],
      [modern.modern('initialize'), 404, -32601],
      [modern.modern('ping'), 404, -32601],
    ]) {
      const answer = await sent;
      assert.deepEqual([answer.status, answer.reply.error?.code], [status, code]);
    }
  });

  await t.test('a message over the limit is refused by name', async () => {
    await gateway.api('PATCH', '/settings', { max_message_bytes: 1 << 20 });
    const { status, reply } = await client.request('tools/call', {
      name: 'up__echo',
      arguments: { message: 'x'.repeat(1 << 20) },
    });
    assert.equal(status, 413);
    assert.match(reply.error.message, /max_message_bytes/);
  });
});

test("a parked call's state works once, for its own caller and call", async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer({ url: await legacy.serveHttp(t) });
  const own = await WireClient.to(gateway);
  const stranger = await WireClient.to(
    gateway,
    '/mcp',
    (await gateway.createKey({ agent: 'stranger' })).token,
  );
  const send = async (client, params) =>
    (
      await client.modern(
        'tools/call',
        { name: 'up__elicit', arguments: { message: '?' }, ...params },
        { capabilities: { elicitation: {} } },
      )
    ).reply;

  const first = (await send(own)).result;
  const { inputRequests, requestState } = (await send(own, { requestState: first.requestState })).result;
  assert.deepEqual(inputRequests, first.inputRequests, 'a retry without the answer is asked again');
  const inputResponses = { [Object.keys(inputRequests)[0]]: { action: 'accept', content: { word: 'yes' } } };
  const retry = { inputResponses, requestState };
  assert.equal((await send(stranger, retry)).error.code, -32602);
  assert.equal((await send(own, { ...retry, name: 'up__echo' })).error.code, -32602);
  assert.equal((await send(own, retry)).result.content[0].text, 'yes');
  assert.equal((await send(own, retry)).error.code, -32602);
});
