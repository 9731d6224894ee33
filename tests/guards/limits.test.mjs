// Each limit is met with input that never ends or never comes, so only a quick refusal can pass.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import {
  failureOf,
  rawRequest,
  signedInScene,
  startGateway,
  startPlainServer,
  startProvider,
  textOf,
  tool,
} from '../support/index.mjs';

const MIB = 1 << 20;
const MEMORY_CAP = 32 * MIB;
const FILLER = Buffer.alloc(64 * 1024, 'x');

const peakMemory = ({ process }) =>
  1024 * fs.readFileSync(`/proc/${process.pid}/status`, 'utf8').match(/VmHWM:\s*(\d+)/)[1];

/** A gateway that takes messages and imports of 1 MiB, and that must not grow much during the test. */
async function cappedGateway(t) {
  let before;
  t.after(() => assert.ok(peakMemory(gateway) - before < MEMORY_CAP, 'the gateway grew past its cap'));
  const gateway = await startGateway(t);
  await gateway.api('PATCH', '/settings', { max_message_bytes: MIB, max_import_bytes: MIB });
  await gateway.addListedServer({ name: 'sound', url: (await startPlainServer(t)).url });
  before = peakMemory(gateway);
  return gateway;
}

/** Writes `start`, and then filler for as long as it is taken. */
function flood(stream, start) {
  const more = () => {
    while (!stream.destroyed && stream.write(FILLER));
  };
  stream
    .on('drain', more)
    .on('error', () => {})
    .write(start);
  more();
  return true;
}

const headersFor = (token) => ({
  authorization: `Bearer ${token}`,
  accept: 'application/json, text/event-stream',
  'content-type': 'application/json',
});

async function post(gateway, path, send, headers = {}) {
  const token = path === '/mcp' ? await gateway.key() : gateway.adminToken;
  const request = http.request(gateway.url + path, {
    method: 'POST',
    headers: { ...headersFor(token), ...headers },
  });
  request.on('error', () => {});
  send(request);
  const [response] = await once(request, 'response');
  const body = await text(response);
  request.destroy();
  return { status: response.statusCode, body };
}

test('a request that announces more than its limit is refused before any of it is sent', async (t) => {
  const gateway = await startGateway(t);
  const limits = [
    ['/mcp', 64 * MIB + 1, /max_message_bytes/],
    ['/api/v1/servers', MIB + 1, /max_body_bytes/],
    ['/api/v1/import', 100 * MIB, /max_import_bytes/],
  ];
  for (const [path, length, named] of limits) {
    const { status, body } = await post(gateway, path, (request) => request.flushHeaders(), {
      'content-length': length,
    });
    assert.equal(status, 413, path);
    assert.match(body, named);
  }
});

test('a request that never ends is cut off at its limit, and its sender is told', async (t) => {
  const gateway = await cappedGateway(t);
  for (const path of ['/mcp', '/api/v1/servers', '/api/v1/import', '/api/v1/ui/sessions']) {
    assert.equal((await post(gateway, path, (request) => flood(request, '{"a":"'))).status, 413, path);
  }
});

test("a server's reply that never ends fails that call only", async (t) => {
  const gateway = await cappedGateway(t);
  const endless =
    (type, start) =>
    (_, { response }) => {
      flood(response.writeHead(200, { 'content-type': type }), start);
      return '';
    };
  const tools = [
    tool('echo'),
    tool('json', { run: endless('application/json', '{"result":"') }),
    tool('sse', { run: endless('text/event-stream', 'data: {"result":"') }),
  ];
  await gateway.addListedServer({ url: (await startPlainServer(t, { tools })).url });
  const client = await gateway.connect();
  for (const name of ['up__json', 'up__sse'])
    assert.match(await failureOf(client.callTool({ name })), /max_message_bytes/);
  assert.equal(textOf(await client.callTool({ name: 'up__echo', arguments: { message: 'hi' } })), 'hi');
});

test("a child's line that is longer than the cap is not kept", async (t) => {
  const gateway = await cappedGateway(t);
  for (const stream of [1, 2]) {
    const args = ['-c', `head -c ${MEMORY_CAP + MIB} /dev/zero >&${stream}`];
    assert.equal((await gateway.api('POST', '/servers/test', { command: 'sh', args })).success, false);
  }
});

for (const path of ['/.well-known/oauth-authorization-server', '/register', '/token']) {
  test(`a provider's reply at ${path} that never ends is cut off`, async (t) => {
    const gateway = await cappedGateway(t);
    const intercept = (request, response) =>
      request.path === path &&
      flood(response.writeHead(200, { 'content-type': 'application/json' }), '{"a":"');
    await gateway.addServer({ url: (await startProvider(t, { intercept })).url, auth_type: 'oauth2' });
    const { body } = await gateway.request('POST', '/servers/up/login');
    const told = body.success ? await (await fetch(body.auth_url)).text() : JSON.stringify(body);
    assert.match(told, /limit/);
  });
}

test('deep nesting is refused where Holdgate parses, and passes through where it does not', async (t) => {
  const gateway = await cappedGateway(t);
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
  const deep = `{"a":${nested(100_000)}}`;
  const bodies = {
    '/api/v1/servers/sound/tools/echo/call': `{"arguments":${deep}}`,
    '/api/v1/import': JSON.stringify({ text: `{"mcpServers":${deep}}` }),
  };
  for (const [path, body] of Object.entries(bodies)) {
    const reply = await rawRequest(gateway.url + path, {
      method: 'POST',
      headers: headersFor(gateway.adminToken),
      body,
    });
    assert.equal(reply.status, 400, path);
    assert.match(reply.body.message, /128/);
  }
  const client = await gateway.connect();
  const result = await client.callTool({
    name: 'sound__echo',
    arguments: { message: 'hi', deep: JSON.parse(nested(1000)) },
  });
  assert.equal(textOf(result), 'hi');
});

test('calls in flight are limited, held ones included, and room returns as they end', async (t) => {
  const scene = await signedInScene(t);
  await scene.gateway.api('PATCH', '/settings', { max_calls_in_flight: 2 });
  const first = await scene.hold('first');
  const second = scene.call('second');
  await scene.untilHeld(2);
  assert.match(await failureOf(scene.call('one too many')), /max_calls_in_flight/);

  await fetch(first.link);
  await Promise.all([first.result, second]);
  assert.equal(await scene.echo('third'), 'third');
});

test('the history keeps only its newest rows', async (t) => {
  const { gateway, echo } = await signedInScene(t);
  await gateway.api('PATCH', '/settings', { history_rows: 100 });
  for (let round = 0; round < 12; round++) await Promise.all(Array.from({ length: 10 }, () => echo('hi')));
  const { calls } = await gateway.api('GET', '/calls?limit=1000');
  assert.deepEqual([calls.length, calls[0].id], [100, 120]);
});
