// HTTP servers that bend the rules or break, beside one that goes on working.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  failureOf,
  sendJson,
  startGateway,
  startPlainServer,
  textOf,
  tool,
  toolNames,
  until,
} from '../support/index.mjs';
import { connectClient, MODERN, WireClient } from './peers/clients.mjs';

const isCall = (message) => message.method === 'tools/call';
const openEvents = (response) => response.writeHead(200, { 'content-type': 'text/event-stream' });
const event = (message) => `data: ${JSON.stringify({ jsonrpc: '2.0', ...message })}\n\n`;
const reply = (response, { id }, answer, status = 200) => (
  sendJson(response, status, { jsonrpc: '2.0', id, ...answer }),
  true
);
const text = (value) => ({ content: [{ type: 'text', text: value }] });

test('servers over HTTP', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer({ name: 'steady', url: (await startPlainServer(t)).url });
  const client = await gateway.connect();
  const echo = (server, message = 'hi') =>
    client.callTool({ name: `${server}__echo`, arguments: { message } });
  let added = 0;

  /** Adds a server with this `intercept`. Afterwards the steady one must still answer. */
  const scenario = (title, intercept, check, { settings, tools, path = '/mcp' } = {}) =>
    t.test(title, async (t) => {
      const upstream = await startPlainServer(t, { intercept, tools });
      const name = `s${added++}`;
      const server = await gateway.addListedServer({ name, url: upstream.origin + path, ...settings });
      const seen = (method) => upstream.requests.filter((it) => (it.message.method ?? it.method) === method);
      await check({ upstream, server, name, seen, echo: (message) => echo(name, message) });
      assert.equal(textOf(await echo('steady')), 'hi');
      await gateway.api('DELETE', `/servers/${name}`);
    });

  for (const [status, message] of [
    [404, 'Not found'],
    [400, 'Bad Request: No valid session ID provided'],
  ]) {
    await scenario(
      `a session lost with ${status} is opened again, and the call runs once`,
      null,
      async ({ upstream, seen, echo }) => {
        await echo('before');
        const lost = seen('tools/call')[0].headers['mcp-session-id'];
        upstream.intercept = ({ headers }, response) =>
          headers['mcp-session-id'] === lost &&
          reply(response, { id: null }, { error: { code: -32000, message } }, status);
        assert.equal(textOf(await echo('after')), 'after');
        assert.deepEqual(
          upstream.calls.map((call) => call.arguments.message),
          ['before', 'after'],
        );
      },
    );
  }

  for (const [status, id, code] of [
    [400, undefined, -32000],
    [400, null, -32001],
    [404, undefined, -32000],
    [400, undefined, -32022],
  ]) {
    const error = { code, message: 'Charged, but no valid session is left in the course' };
    await scenario(
      `a tool's own error ${code} about a session, with ${status} and ${id === null ? 'no' : 'its'} id, is not a lost session`,
      (_, response, message) =>
        isCall(message) && reply(response, id === null ? { id } : message, { error }, status),
      async ({ seen, echo }) => {
        assert.match(await failureOf(echo()), /Charged/);
        assert.equal(seen('tools/call').length, 1);
      },
    );
  }

  await scenario(
    'a server that refuses every further handshake never has two windows in one session',
    null,
    async ({ upstream, name, seen, echo }) => {
      upstream.intercept = (_, response, message) =>
        message.method === 'initialize' &&
        reply(response, message, { error: { code: -32603, message: 'Busy' } });
      const other = await gateway.connect();
      const echoOther = () => other.callTool({ name: `${name}__echo` });
      await echo();
      assert.match(await failureOf(echoOther()), /Busy/);
      upstream.intercept = null;
      await echoOther();
      assert.equal(new Set(seen('tools/call').map(({ headers }) => headers['mcp-session-id'])).size, 2);
    },
  );

  const pages = { first: { tools: [tool('echo')], nextCursor: '' }, second: { tools: [tool('more')] } };
  for (const [meaning, next, count] of [
    ['another page', 'second', 2],
    ['the end', 'first', 1],
  ]) {
    await scenario(
      `an empty cursor can mean ${meaning}`,
      (_, response, message) =>
        message.method === 'tools/list' &&
        reply(response, message, { result: pages[message.params.cursor === '' ? next : 'first'] }),
      ({ server }) => assert.deepEqual([server.tool_count, server.warnings], [count, []]),
    );
  }

  const offered = [tool('echo')];
  await scenario(
    'a list that never comes costs the others nothing',
    (_, response, message) => {
      const capabilities = { tools: {}, resources: {} };
      if (message.method !== 'initialize') return message.method === 'resources/list';
      return reply(response, message, { result: { protocolVersion: '2025-11-25', capabilities } });
    },
    async ({ echo }) => assert.equal(textOf(await echo()), 'hi'),
  );

  await scenario(
    'a list past its ttlMs is fetched again',
    (_, response, message) =>
      message.method === 'tools/list' && reply(response, message, { result: { tools: offered, ttlMs: 0 } }),
    async ({ name }) => {
      offered.push(tool('more'));
      await until('the new tool', async () => (await toolNames(client)).includes(`${name}__more`));
    },
  );

  const LOST_REPLIES = {
    'a dropped connection': (request) => request.socket.destroy(),
    'a stream that ends early': (_, response) => openEvents(response).end(': nothing\n\n'),
    'a stream cut inside an event': (request, response) =>
      openEvents(response).write('data: {"json', () => request.socket.destroy()),
    'a reply that is not JSON': (_, response) => response.end('<html>'),
    'a reply to another request': (_, response) => reply(response, { id: 'other' }, { result: {} }),
  };
  for (const [fault, cause] of Object.entries(LOST_REPLIES)) {
    await scenario(
      `${fault} is an unknown outcome, and the call is not sent again`,
      (request, response, message) => isCall(message) && (cause(request, response), true),
      async ({ seen, echo }) => {
        assert.match(await failureOf(echo()), /outcome unknown/i);
        assert.equal(seen('tools/call').length, 1);
      },
    );
  }

  for (const status of [400, 500]) {
    await scenario(
      `a call that gets ${status} is not sent again`,
      (_, response, message) => isCall(message) && response.writeHead(status).end('out of order'),
      async ({ seen, echo }) => {
        assert.match(await failureOf(echo()), new RegExp(`${status}: out of order`));
        assert.equal(seen('tools/call').length, 1);
      },
    );
  }

  await scenario(
    'a server that hangs times out, and is told to stop',
    (_, __, message) => isCall(message),
    async ({ seen, echo }) => {
      assert.match(await failureOf(echo()), /did not answer within 2 s/);
      await until('the cancel', () => seen('notifications/cancelled').length === 1);
    },
    { settings: { timeout_ms: 2000 } },
  );

  let resumedId;
  await scenario(
    'a stream that the server closes is resumed from its last event',
    ({ headers }, response, message) => {
      if (isCall(message))
        return ((resumedId = message.id), openEvents(response).end('id: e1\nretry: 10\ndata:\n\n'));
      return (
        headers['last-event-id'] === 'e1' &&
        openEvents(response).end(event({ id: resumedId, result: text('resumed') }))
      );
    },
    async ({ seen, echo }) => {
      assert.equal(textOf(await echo()), 'resumed');
      assert.equal(seen('tools/call').length, 1);
    },
  );

  for (const status of [400, 404, 405, 406]) {
    await scenario(
      `a GET refused with ${status} leaves the session working`,
      ({ method }, response) => method === 'GET' && response.writeHead(status).end(),
      async ({ echo }) => assert.equal(textOf(await echo()), 'hi'),
    );
  }

  const streams = [];
  await scenario(
    'a stream that is cut, and at first refused again, is reopened in the same session',
    ({ method }, response) =>
      method === 'GET' && streams.push(response) === 2 && response.writeHead(400).end(),
    async ({ upstream, name, seen }) => {
      (await until('the stream', () => streams[0])).destroy();
      await until('a third try', () => streams.length === 3);
      upstream.setTools([tool('echo'), tool('more')]);
      await gateway.untilServer(name, (server) => server.tool_count === 2);
      assert.equal(seen('initialize').length, 1);
    },
    { tools: [tool('echo')] },
  );

  await scenario(
    'a redirect is followed within the origin, and never out of it',
    ({ url }, response) => url === '/old' && response.writeHead(307, { location: '/mcp' }).end(),
    async ({ upstream, echo }) => {
      assert.equal(textOf(await echo()), 'hi');
      const elsewhere = await startPlainServer(t);
      upstream.intercept = (_, response) => response.writeHead(307, { location: elsewhere.url }).end();
      assert.match(await failureOf(echo()), /another origin/);
      assert.deepEqual(elsewhere.requests, []);
    },
    { path: '/old' },
  );

  await scenario('only a permanent redirect is remembered', null, async ({ upstream, seen, echo }) => {
    for (const status of [302, 307, 308]) {
      upstream.intercept = ({ url }, response, message) =>
        url === '/mcp' && isCall(message) && response.writeHead(status, { location: `/mcp?${status}` }).end();
      await echo();
    }
    await echo();
    const paths = seen('tools/call').map(({ url }) => url);
    assert.deepEqual(paths, ['/mcp', '/mcp?302', '/mcp', '/mcp?307', '/mcp', '/mcp?308', '/mcp?308']);
  });

  await scenario(
    'plain JSON over POST uses no stream and no session',
    null,
    async ({ seen, echo }) => {
      assert.equal(textOf(await echo()), 'hi');
      assert.deepEqual([seen('GET').length, seen('tools/call')[0].headers['mcp-session-id']], [0, undefined]);
    },
    { settings: { transport: 'json_post' } },
  );

  for (const data of [{ supported: ['2024-11-05'] }, undefined]) {
    await scenario(
      `a server that refuses newer revisions, ${data ? 'naming' : 'without naming'} its own, is offered that`,
      (_, response, message) => {
        const { protocolVersion } = message.params ?? {};
        const answer =
          protocolVersion === '2024-11-05'
            ? { result: { protocolVersion, capabilities: { tools: {} } } }
            : { error: { code: -32602, message: 'Unsupported protocol version', data } };
        return message.method === 'initialize' && reply(response, message, answer);
      },
      async ({ server, echo }) =>
        assert.deepEqual([server.protocol_version, textOf(await echo())], ['2024-11-05', 'hi']),
    );
  }

  await scenario(
    'events under another content type are read',
    (_, response, message) =>
      isCall(message) && response.end(event({ id: message.id, result: text('read') })),
    async ({ echo }) => assert.equal(textOf(await echo()), 'read'),
  );

  let initializes = 0;
  await scenario(
    'a server that takes a single initialize serves one window',
    (_, response, message) =>
      message.method === 'initialize' &&
      initializes++ > 0 &&
      reply(response, { id: null }, { error: { code: -32600, message: 'Already initialized' } }, 400),
    async ({ echo }) => assert.equal(textOf(await echo()), 'hi'),
  );

  await scenario(
    'a server learns the capabilities of the client that calls it, and when that client leaves',
    null,
    async ({ name, seen, echo }) => {
      await echo();
      await (await connectClient(gateway)).call(`${name}__echo`, 'hi');
      const [, plain, capable] = seen('initialize').map(({ message }) => message.params);
      assert.deepEqual([plain.capabilities, capable.clientInfo.name], [{}, 'ann']);
      assert.ok(capable.capabilities.sampling);

      const leaving = await (await WireClient.to(gateway)).initialize('2025-11-25', { sampling: {} });
      await leaving.call(`${name}__echo`);
      await fetch(leaving.url, { method: 'DELETE', headers: leaving.headers });
      const { headers } = await until('the end of its session', () => seen('DELETE')[0]);
      assert.equal(headers['mcp-session-id'], seen('tools/call').at(-1).headers['mcp-session-id']);
    },
  );

  await scenario(
    'broken entries of a tool list are mended or left out, with a warning',
    null,
    async ({ name, server }) => {
      const own = (await toolNames(client)).filter((it) => it.startsWith(`${name}__`));
      assert.deepEqual(own, [`${name}__echo`, `${name}__bare`, `${name}__php`]);
      assert.match(server.warnings.join('\n'), /"php" in tools.list was mended/);
      assert.match(server.warnings.join('\n'), /listed twice/);
    },
    {
      tools: [
        tool('echo'),
        null,
        { name: 5 },
        tool('echo'),
        tool('odd', { inputSchema: 'none' }),
        { name: 'bare', description: null },
        tool('php', {
          annotations: { readOnlyHint: null },
          inputSchema: { type: 'object', properties: [] },
          outputSchema: { type: 'object', properties: { a: { $ref: '#/none' }, b: { pattern: '(?P<b>)' } } },
        }),
      ],
    },
  );

  await scenario(
    'a flood of notifications is read no faster than the client takes it',
    null,
    async ({ upstream, name }) => {
      const note = event({
        method: 'notifications/message',
        params: { level: 'error', data: 'x'.repeat(60_000) },
      });
      let [written, stalls] = [0, 0];
      upstream.intercept = (_, response, message) => {
        if (!isCall(message)) return false;
        const pour = () => {
          do written += note.length;
          while (response.write(note));
        };
        return (openEvents(response).on('drain', pour), pour(), true);
      };
      const wire = await (await WireClient.to(gateway)).initialize();
      const body = JSON.stringify({
        jsonrpc: '2.0',
        id: 1,
        method: 'tools/call',
        params: { name: `${name}__echo` },
      });
      const unread = await fetch(wire.url, { method: 'POST', headers: wire.headers, body });
      let last;
      await until(
        'the flood to stall',
        () => ((stalls = written === last ? stalls + 1 : 0), (last = written), stalls === 8),
      );
      assert.ok(written < 64 << 20, `${written} bytes were taken from the server`);
      assert.equal(textOf(await echo('steady')), 'hi');
      await unread.body.cancel();
    },
  );

  await scenario(
    'a legacy demand to visit a URL reaches a modern client as an input request',
    (_, response, message) => {
      const elicitations = [
        { mode: 'url', elicitationId: 'e', url: 'https://example.com/pay', message: 'Pay' },
      ];
      return (
        isCall(message) &&
        reply(response, message, { error: { code: -32042, message: 'Visit', data: { elicitations } } })
      );
    },
    async ({ name, echo, seen }) => {
      await assert.rejects(echo(), { code: -32042 });
      const wire = await WireClient.to(gateway);
      const { result } = (
        await wire.modern(
          'tools/call',
          { name: `${name}__echo` },
          { capabilities: { elicitation: { url: {} } } },
        )
      ).reply;
      assert.deepEqual(Object.values(result.inputRequests)[0].params, {
        mode: 'url',
        elicitationId: 'e',
        url: 'https://example.com/pay',
        message: 'Pay',
      });
      const inputResponses = { [Object.keys(result.inputRequests)[0]]: { action: 'decline' } };
      const declined = await wire.modern(
        'tools/call',
        { name: `${name}__echo`, inputResponses },
        { capabilities: { elicitation: { url: {} } } },
      );
      assert.deepEqual([declined.reply.result.isError, seen('tools/call').length], [true, 2]);
    },
  );

  const marked = (header) => ({
    inputSchema: { type: 'object', properties: { message: { type: 'string', 'x-mcp-header': header } } },
  });
  let wanted = 'Note';
  await scenario(
    "a modern server gets a legacy client's marked arguments as headers, also after its schema changed",
    ({ headers }, response, message) => {
      if (message.method === 'server/discover')
        return reply(response, message, {
          result: { supportedVersions: [MODERN], capabilities: { tools: {} } },
        });
      const isRefused =
        message.method === 'initialize' || (isCall(message) && !headers[`mcp-param-${wanted.toLowerCase()}`]);
      return (
        isRefused && reply(response, message, { error: { code: -32020, message: 'Header mismatch' } }, 400)
      );
    },
    async ({ upstream, server, echo }) => {
      assert.equal(server.tool_count, 1);
      await echo('grüß');
      const { headers } = upstream.calls[0];
      assert.deepEqual([headers['mcp-name'], headers['mcp-param-note']], ['echo', '=?base64?Z3LDvMOf?=']);
      wanted = 'Memo';
      upstream.setTools([
        tool('echo', { ...marked('Memo'), run: () => ({ content: [], structuredContent: [1, 2] }) }),
      ]);
      assert.deepEqual((await echo()).structuredContent, { result: [1, 2] });
    },
    { tools: [tool('echo', marked('Note')), tool('invalid', marked('two words'))] },
  );

  await t.test('a list that never ends fails its server alone', async (t) => {
    const intercept = (_, response, message) =>
      message.method === 'tools/list' &&
      reply(response, message, { result: { tools: [], nextCursor: 'again' } });
    await gateway.addServer({ name: 'endless', url: (await startPlainServer(t, { intercept })).url });
    const { problem } = await gateway.untilServer('endless', (server) => server.problem);
    assert.match(problem.message, /never end/);
    assert.ok((await toolNames(client)).includes('steady__echo'));
  });
});
