// The events around a call: their fields and their words.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import {
  failureOf,
  signedInScene,
  startGateway,
  startPlainServer,
  textOf,
  toolNames,
  until,
} from '../support/index.mjs';
import { callAs } from './scenes.mjs';

test('a held call is announced and resolved, on SSE and on the WebSocket', async (t) => {
  const { gateway, server, key, hold } = await signedInScene(t);
  const socket = new WebSocket(`${gateway.url.replace('http', 'ws')}/events/ws`, {
    headers: { authorization: `Bearer ${key.token}` },
  });
  t.after(() => socket.close());
  const received = [];
  socket.addEventListener('message', ({ data }) => received.push(JSON.parse(data)));
  await once(socket, 'open');

  const { link, result } = await hold('hello');
  await fetch(link);
  assert.equal(textOf(await result), 'hello');
  const onSocket = (type) => until(type, () => received.find((event) => event.type === type));
  const [required, resolved, { data }] = await Promise.all(
    ['oauth_required', 'oauth_connection_resolved', 'elicitation'].map(onSocket),
  );

  assert.deepEqual(required, gateway.events.ofType('oauth_required')[0]);
  assert.deepEqual(
    [required.server_id, required.server_name, required.message],
    [
      server.id,
      'up',
      "Authentication required for MCP server 'up'. Please complete the OAuth flow to continue.",
    ],
  );
  assert.deepEqual(
    [resolved.server_id, resolved.message],
    [server.id, "OAuth connection resolved for MCP server 'up'. Continuing with chat."],
  );
  assert.deepEqual(
    [
      data.elicitation_type,
      data.challenge_type,
      data.tool_name,
      data.auth_url,
      data.requires_reauth,
      data.can_auto_auth,
    ],
    ['oauth_authentication', 'oauth', 'echo', link, true, true],
  );
});

test('a hold that runs out gives an error, and a late sign-in serves the next call', async (t) => {
  const scene = await signedInScene(t, { gateway: { env: { MCP_OAUTH_MAX_WAIT_SECONDS: '1' } } });
  scene.provider.auth.revokeGrants();
  await failureOf(scene.call('too early'));
  const { error, status_code } = await scene.gateway.events.next('error');
  assert.equal(status_code, 400);
  assert.equal(
    error,
    "Timed out waiting for OAuth authentication for MCP server 'up' after 1s. Retry message after completing the OAuth flow.",
  );
  await fetch((await scene.gateway.events.next('oauth_required')).auth_url);
  await scene.gateway.events.next('oauth_connection_resolved');
  await scene.echo('again');
  assert.deepEqual(scene.ran(), ['again']);
});

test('neither an anonymous caller nor one on a shared credential is sent to sign in', async (t) => {
  const { gateway, provider } = await signedInScene(t);
  await callAs(gateway, { anonymous: true }, 'echo');
  for (const auth_scope of ['workspace', 'agent']) {
    await gateway.api('PATCH', '/servers/up', { auth_scope });
    await callAs(gateway, { user: 'newcomer' }, 'echo');
  }
  assert.deepEqual([provider.calls, (await gateway.api('GET', '/sign-ins')).sign_ins], [[], []]);
  assert.deepEqual((await gateway.api('GET', '/events?type=oauth_required')).events, []);
});

test('a tool fetch is tried four times: a late success and a failure are both reported', async (t) => {
  const failingFor = (attempts) => {
    let seen = 0;
    return {
      intercept: (_, response, message) =>
        message.method === 'tools/list' && ++seen <= attempts && response.writeHead(503).end(),
    };
  };
  const gateway = await startGateway(t);
  const [late, broken] = await Promise.all(
    [1, Infinity].map((attempts) => startPlainServer(t, failingFor(attempts))),
  );
  await gateway.addServer({ name: 'late', url: late.url });
  await gateway.addServer({ name: 'broken', url: broken.url });

  const retrieved = await gateway.events.next('mcp_tools_retrieved');
  assert.deepEqual(
    [retrieved.server_name, typeof retrieved.session_id, typeof retrieved.mentor_id],
    ['late', 'string', 'string'],
  );
  const warning = await gateway.events.next('warning');
  assert.deepEqual([warning.server_name, warning.code], ['broken', 503]);
  assert.match(warning.developer_error, /503/);
  assert.equal(broken.requests.filter(({ message }) => message.method === 'tools/list').length, 4);
  assert.deepEqual(await toolNames(await gateway.connect()), ['late__echo', 'late__headers']);
});
