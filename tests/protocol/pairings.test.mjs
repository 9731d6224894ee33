// Every kind of client with every kind of server, on the official TypeScript SDKs.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SSEClientTransport } from '@modelcontextprotocol/sdk/client/sse.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { startGateway, textOf, until } from '../support/index.mjs';
import { WireClient, connectClient } from './peers/clients.mjs';
import * as legacy from './peers/legacy.mjs';
import * as modern from './peers/modern.mjs';
import { INFO, OPTIONS } from './peers/notebook.mjs';

const overStdio = (era) => ({
  command: process.execPath,
  args: [`${import.meta.dirname}/peers/stdio.mjs`, era],
});

const SERVERS = [
  [
    'a legacy server over HTTP',
    async (t) => ({ url: await legacy.serveHttp(t) }),
    'streamable_http',
    '2025-11-25',
  ],
  ['a legacy server over HTTP+SSE', async (t) => ({ url: await legacy.serveSse(t) }), 'sse', '2025-11-25'],
  [
    'a legacy server over WebSocket',
    async (t) => ({ url: await legacy.serveWebSocket(t) }),
    'websocket',
    '2025-11-25',
  ],
  ['a legacy server over stdio', () => overStdio('legacy'), 'stdio', '2025-11-25'],
  [
    'a modern server over HTTP',
    async (t) => ({ url: await modern.serveHttp(t) }),
    'streamable_http',
    '2026-07-28',
  ],
  ['a modern server over stdio', () => overStdio('modern'), 'stdio', '2026-07-28'],
];

const CLIENTS = [
  ['a legacy client over HTTP', { name: 'ann' }],
  ['a legacy client over stdio', { name: 'bob', stdio: true }],
  ['a modern client over HTTP', { name: 'cat', modern: true }],
  ['a modern client over stdio', { name: 'dan', modern: true, stdio: true }],
];

const FEATURES = {
  async 'lists every page of tools, and calls one'({ sdk, call }) {
    const names = (await sdk.listTools()).tools.map(({ name }) => name);
    assert.ok(names.includes('up__echo') && names.includes('up__touch'), `${names}`);
    assert.equal(await call('up__echo', 'grüß\ndich'), 'grüß\ndich');
  },

  async 'gets progress'({ call }) {
    const steps = [];
    await call('up__count', '', { onprogress: (step) => steps.push([step.progress, step.total]) });
    assert.deepEqual(steps, [
      [1, 3],
      [2, 3],
      [3, 3],
    ]);
  },

  async 'cancels a call at the server'({ call }, { name }) {
    const cancel = new AbortController();
    await assert.rejects(call('up__wait', name, { signal: cancel.signal, onprogress: () => cancel.abort() }));
    await until('the server to see the cancel', async () => (await call('up__cancelled')).includes(name));
  },

  async 'answers elicitation, sampling and roots'({ call, asked }, { name, modern }) {
    assert.equal(await call('up__elicit', 'which?'), `${name}: which?`);
    assert.equal(await call('up__sample', 'so?'), `${name} thinks`);
    assert.equal(await call('up__roots'), `file:///${name}`);
    assert.equal(await call('up__visit'), 'accept');
    assert.equal('elicitationId' in asked.at(-1), !modern);
  },

  async 'gets the log messages of its level'({ sdk, callTool, notified }, { name, modern }) {
    if (!modern) await sdk.setLoggingLevel('warning');
    const _meta = modern ? { 'io.modelcontextprotocol/logLevel': 'warning' } : {};
    await callTool({ name: 'up__log', arguments: { message: name }, _meta });
    await until('a log message', () => notified('message').length > 0);
    assert.deepEqual(
      notified('message').map(({ data }) => data),
      [`loud ${name}`],
    );
  },

  async 'reads resources and templates'({ sdk }, { modern }) {
    assert.deepEqual(
      (await sdk.listResources()).resources.map(({ uri }) => uri),
      ['note://first'],
    );
    assert.equal((await sdk.listResourceTemplates()).resourceTemplates[0].uriTemplate, 'note://by/{id}');
    for (const uri of ['note://first', 'note://by/7']) {
      assert.equal((await sdk.readResource({ uri })).contents[0].text, `text of ${uri}`);
    }
    await assert.rejects(sdk.readResource({ uri: 'note://by/missing' }), { code: modern ? -32602 : -32002 });
  },

  async 'gets prompts and completions'({ sdk }) {
    const [{ name }] = (await sdk.listPrompts()).prompts;
    assert.equal(name, 'up__greet');
    assert.equal(
      (await sdk.getPrompt({ name, arguments: { who: 'you' } })).messages[0].content.text,
      'Hello, you',
    );
    const complete = async (ref) =>
      (await sdk.complete({ ref, argument: { name: 'id', value: 'a' } })).completion.values;
    assert.deepEqual(await complete({ type: 'ref/prompt', name }), ['greet a']);
    assert.deepEqual(await complete({ type: 'ref/resource', uri: 'note://by/{id}' }), ['note://by/{id} a']);
  },

  async 'hears of a resource that it subscribed to'({ sdk, call, notified }, { modern }) {
    const uri = 'note://first';
    const listen = await (modern
      ? sdk.listen({ resourceSubscriptions: [uri] })
      : sdk.subscribeResource({ uri }));
    await call('up__touch');
    await until('the update', () => notified('resources/updated').some((update) => update.uri === uri));
    await (modern ? listen.close() : sdk.unsubscribeResource({ uri }));
  },

  async 'hears of a new tool, and can call it'({ sdk, call, notified }, { name, modern }) {
    if (modern) await sdk.listen({ toolsListChanged: true });
    const before = notified('tools/list_changed').length;
    await call('up__grow', name);
    await until('the change', () => notified('tools/list_changed').length > before);
    await until('the new tool', async () =>
      (await sdk.listTools()).tools.some((tool) => tool.name === `up__${name}`),
    );
    assert.equal(await call(`up__${name}`), 'new');
  },
};

for (const [serverTitle, start, transport, revision] of SERVERS) {
  test(serverTitle, async (t) => {
    const gateway = await startGateway(t);
    const server = await gateway.addListedServer(await start(t));
    assert.deepEqual([server.transport, server.protocol_version], [transport, revision]);

    for (const [clientTitle, options] of CLIENTS) {
      await t.test(clientTitle, async (t) => {
        const client = await connectClient(gateway, options);
        for (const [title, check] of Object.entries(FEATURES))
          await t.test(title, () => check(client, options));
      });
    }

    await t.test('puts each question only to the client whose call caused it', async () => {
      const clients = await Promise.all(
        CLIENTS.map(([, options]) => connectClient(gateway, { ...options, stdio: false })),
      );
      const topics = ['one', 'two', 'three'];
      const crowd = clients.map(async ({ call, asked }, index) => {
        const { name } = CLIENTS[index][1];
        const answers = await Promise.all(topics.map((topic) => call('up__elicit', `${topic} for ${name}`)));
        assert.deepEqual(
          answers,
          topics.map((topic) => `${name}: ${topic} for ${name}`),
        );
        assert.equal(asked.length, topics.length);
      });
      await Promise.all(crowd);
    });

    // The modern SDK drops the id as it parses, so this reads the wire.
    await t.test('gives a modern client an id with every URL', async () => {
      const wire = await WireClient.to(gateway);
      const capabilities = { elicitation: { url: {} } };
      const visit = async (more) =>
        (await wire.modern('tools/call', { name: 'up__visit', ...more }, { capabilities })).reply.result;
      const { inputRequests, requestState } = await visit();
      const [[key, { params }]] = Object.entries(inputRequests);
      assert.equal(typeof params.elicitationId, 'string');
      const inputResponses = { [key]: { action: 'accept' } };
      assert.equal(textOf(await visit({ requestState, inputResponses })), 'accept');
    });

    await t.test('serves others while one client leaves its question open', async () => {
      const [shown, answered] = [Promise.withResolvers(), Promise.withResolvers()];
      const slow = await connectClient(gateway, { onAsk: () => (shown.resolve(), answered.promise) });
      const slowCall = slow.call('up__elicit', 'slow');
      await shown.promise;
      const quick = await connectClient(gateway, { name: 'bob' });
      assert.equal(await quick.call('up__elicit', 'quick'), 'bob: quick');
      answered.resolve();
      assert.equal(await slowCall, 'ann: slow');
    });

    await t.test('fails the call of a client that cannot be asked', async () => {
      const client = await gateway.connect();
      await assert.rejects(
        client.callTool({ name: 'up__elicit', arguments: { message: '?' } }),
        /does not support|do not declare/,
      );
    });

    await t.test('is itself at its own endpoint', async () => {
      for (const modern of [false, true]) {
        const { sdk, call } = await connectClient(gateway, { modern, path: '/mcp/s/up' });
        assert.deepEqual(sdk.getServerVersion(), INFO);
        assert.deepEqual(sdk.getServerCapabilities(), OPTIONS.capabilities);
        assert.equal(sdk.getInstructions(), OPTIONS.instructions);
        assert.equal(await call('echo', 'plain name'), 'plain name');
      }
    });
  });
}

test('a client of the HTTP+SSE transport is served', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer({ url: await modern.serveHttp(t) });
  const client = new Client({ name: 'old', version: '1' });
  const requestInit = { headers: { authorization: `Bearer ${await gateway.key()}` } };
  await client.connect(new SSEClientTransport(new URL(`${gateway.url}/mcp`), { requestInit }));
  assert.equal(textOf(await client.callTool({ name: 'up__echo', arguments: { message: 'hi' } })), 'hi');
  await client.close();
});

test('a WebSocket server is found behind an http address', async (t) => {
  const gateway = await startGateway(t);
  const url = (await legacy.serveWebSocket(t)).replace('ws:', 'http:');
  assert.equal((await gateway.addListedServer({ url })).transport, 'websocket');
});
