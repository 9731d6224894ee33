// A call, or a list, meets a change of the configuration.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  failureOf,
  sendJson,
  signedInScene,
  startGateway,
  startPlainServer,
  textOf,
  toolNames,
  track,
  until,
} from '../support/index.mjs';
import { controlScene, untilApprovals } from './scene.mjs';

const addKey = (gateway, server, credentials, fields) =>
  gateway.api('POST', '/connections', { server, auth_type: 'token', credentials, ...fields });

test('a rule that is made while the token is refreshed stops the call', async (t) => {
  const { gateway, provider, call, ran } = await signedInScene(t);
  provider.auth.expireTokens();
  provider.options.intercept = async ({ params }) => {
    if (params.grant_type !== 'refresh_token') return;
    await gateway.api('PATCH', '/agents/tests', { tool_rules: [{ match: '*', action: 'deny' }] });
  };
  assert.match(await failureOf(call('never')), /denied/);
  assert.deepEqual(ran(), []);
});

test('a held call still runs when its server is renamed', async (t) => {
  const { gateway, hold, ran } = await signedInScene(t);
  const { link, result } = await hold('kept');
  await gateway.api('PATCH', '/servers/up', { name: 'other' });
  await fetch(link);
  assert.equal(textOf(await result), 'kept');
  assert.deepEqual(ran(), ['kept']);
});

test('rules follow a server that is renamed', async (t) => {
  const rules = (prefix) => [
    { match: `${prefix}__delete_*`, action: 'deny' },
    { match: 'upper__*', action: 'deny' },
  ];
  const { gateway, client } = await controlScene(t, { tool_rules: rules('up') });
  await gateway.api('PATCH', '/servers/up', { name: 'My files' });
  assert.deepEqual(await toolNames(client), ['My_files__readFile', 'My_files__append_note']);
  assert.deepEqual((await gateway.api('GET', '/agents/tests')).tool_rules, rules('My_files'));
});

test('an approval stays open when the credential changes', async (t) => {
  const { gateway, id, call, server } = await controlScene(t, { tool_rules: [{ action: 'ask' }] });
  const result = track(call('up__readFile'));
  const [approval] = await untilApprovals(gateway, 1);
  await addKey(gateway, id, 'new', { scope: 'workspace' });

  await gateway.api('POST', `/approvals/${approval.id}`, { decision: 'allow' });
  assert.ok(!(await result).isError);
  assert.equal(server.calls[0].headers.authorization, 'Bearer new');
});

test("a user's first call survives the swap of a key that may list but not call", async (t) => {
  let mayList = false;
  const server = await startPlainServer(t, {
    intercept({ headers }, response, { method }) {
      const isRefused = headers.authorization !== 'Bearer good' && (method === 'tools/call' || !mayList);
      if (isRefused) sendJson(response, 401, {});
      return isRefused;
    },
  });
  const gateway = await startGateway(t);
  const { id } = await gateway.addServer({ url: server.url, auth_type: 'token', auth_scope: 'user' });
  const weak = await addKey(gateway, id, 'weak', { user: 'me' });
  await gateway.untilServer('up', ({ status }) => status === 'needs_key');
  mayList = true;

  const client = await gateway.connect();
  const result = track(client.callTool({ name: 'up__echo', arguments: { message: 'once' } }));
  await gateway.events.next('elicitation');
  await gateway.api('DELETE', `/connections/${weak.id}`);
  await addKey(gateway, id, 'good', { user: 'me' });
  assert.equal(textOf(await result), 'once');
});

test("approving a server fetches each user's tools, not only the owner's", async (t) => {
  const [server, gateway] = [await startPlainServer(t), await startGateway(t)];
  const fields = { url: server.url, auth_type: 'token', auth_scope: 'user', quarantined: true };
  await addKey(gateway, (await gateway.addServer(fields)).id, 'key', { user: 'work' });
  const work = await gateway.connect({ key: (await gateway.createKey({ user: 'work' })).token });

  await gateway.api('POST', '/servers/up/approve');
  await until('the tools', async () => (await toolNames(work)).includes('up__echo'), 20_000);
});

test('a call through REST never runs once its caller has left', async (t) => {
  const { gateway, provider, echo, ran, untilHeld } = await signedInScene(t);
  provider.auth.revokeGrants();
  const leaving = new AbortController();
  for (const stream of [false, true]) {
    const body = { arguments: { message: 'never' }, stream };
    track(gateway.request('POST', '/servers/up/tools/echo/call', body, { signal: leaving.signal }));
  }
  await untilHeld(2);
  leaving.abort();
  await untilHeld(0);

  await fetch((await gateway.events.next('oauth_required')).auth_url);
  await echo('next');
  assert.deepEqual(ran(), ['next']);
});
