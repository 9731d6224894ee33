import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { failureOf, listen, PYTHON, run, signedInScene, textOf, until } from '../support/index.mjs';
import { controlScene } from './scene.mjs';

const [TRACE, PARENT] = ['4b'.repeat(16), '0f'.repeat(8)];
const tracingTo = (endpoint, env) => ({ env: { OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, ...env } });

async function startCollector(t) {
  const requests = [];
  const { origin } = await listen(t, async (request, response) => {
    requests.push({ url: request.url, headers: request.headers, body: await buffer(request) });
    response.end();
  });
  const decode = async ({ body }) =>
    (await run(PYTHON, [`${import.meta.dirname}/read_spans.py`], { input: body })).json();
  return { origin, requests, spans: async () => (await Promise.all(requests.map(decode))).flat() };
}

test("a call is a span in its client's trace, with its hold as a child", async (t) => {
  const collector = await startCollector(t);
  const options = tracingTo(collector.origin, { OTEL_EXPORTER_OTLP_HEADERS: 'x-team=blue' });
  const { gateway, provider, client } = await signedInScene(t, { gateway: options });
  provider.auth.revokeGrants();
  const _meta = { traceparent: `00-${TRACE}-${PARENT}-01` };
  const result = client.callTool({ name: 'up__echo', arguments: { message: 'private words' }, _meta });
  await fetch((await gateway.events.next('oauth_required')).auth_url);
  assert.equal(textOf(await result), 'private words');
  await gateway.stop();

  const [hold, call, ...others] = await collector.spans();
  assert.deepEqual(
    [call.name, call.trace, call.parent, call.failed],
    ['tools/call echo', TRACE, PARENT, false],
  );
  assert.equal(call.attributes['mcp.method.name'], 'tools/call');
  assert.equal(call.attributes['gen_ai.tool.name'], 'echo');
  assert.deepEqual([hold.name, hold.trace, hold.parent, others], ['hold', TRACE, call.id, []]);
  for (const { url, headers, body } of collector.requests) {
    assert.deepEqual([url, headers['x-team'], body.includes('private')], ['/v1/traces', 'blue', false]);
  }
});

test('a refused call is a failed span, and a broken traceparent starts a new trace', async (t) => {
  const collector = await startCollector(t);
  const agent = { tool_rules: [{ match: 'up__delete_*', action: 'deny' }] };
  const { gateway, client } = await controlScene(t, agent, { gateway: tracingTo(collector.origin) });
  await failureOf(client.callTool({ name: 'up__delete_file', _meta: { traceparent: '00-zz' } }));
  await gateway.stop();

  const [span] = await collector.spans();
  assert.deepEqual([span.parent, span.failed, span.attributes['holdgate.outcome']], ['', true, 'denied']);
});

test('a collector that never answers holds up neither a call nor the end', async (t) => {
  let asked = false;
  const { origin } = await listen(t, () => (asked = true));
  const options = tracingTo(origin, { OTEL_BSP_SCHEDULE_DELAY: '1' });
  const { gateway, call } = await controlScene(t, {}, { gateway: options });
  await call('up__readFile');
  await until('a batch', () => asked);
  assert.equal(textOf(await call('up__readFile', { message: 'on' })), 'on');
  await gateway.stop();
  assert.equal(gateway.process.exitCode, 0);
});

test('an endpoint that is no URL is named in the log', async (t) => {
  const { gateway, call } = await controlScene(t, {}, { gateway: tracingTo('collector:4318') });
  assert.ok(!(await call('up__readFile')).isError);
  assert.match(gateway.log, /OTEL_EXPORTER_OTLP_ENDPOINT must be a URL/);
});
