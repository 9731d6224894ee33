// Walks every route in openapi.json as each caller who should get nothing of one user's things.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CLIENT, callAs, serviceScene, untilHeld } from '../accounts/scenes.mjs';
import { startPlainServer, track } from '../support/index.mjs';
import { configurationOf, operationsOf } from './routes.mjs';

const [OWNER, AGENT] = ['private-user', 'private-agent'];
const SECRETS = ['secret-header-of-the-server', 'secret-key-of-the-connection', CLIENT.client_secret];

/** The only writes that a client key may try. Each acts on its own user, or on nothing. */
const OWN_WRITES = /\/(login|logout|call|complete|sessions)$|\/sign-ins\/|\/connected-services/;

/** A user with a sign-in, an API key, a past call, a pending sign-in, and two calls that wait. */
async function busyScene(t) {
  const { gateway, upstream, server, connectService } = await serviceScene(t);
  const caller = { agent: AGENT, user: OWNER };
  const key = await gateway.createKey(caller);
  const account = await connectService(OWNER);
  await callAs(gateway, caller, 'whoami');

  const keyed = await gateway.addServer({
    name: 'keyed',
    url: (await startPlainServer(t)).url,
    headers: { 'X-Api-Key': SECRETS[0] },
  });
  const input = { server: keyed.id, user: OWNER, auth_type: 'token', credentials: SECRETS[1] };
  const connection = await gateway.api('POST', '/connections', input);
  await gateway.untilServer('keyed');
  await gateway.api('PATCH', `/agents/${AGENT}`, { tool_rules: [{ match: 'keyed__*', action: 'ask' }] });
  upstream.auth.revokeGrants();
  const waiting = [callAs(gateway, caller, 'whoami'), callAs(gateway, caller, 'echo', 'keyed')].map(track);
  const held = await untilHeld(gateway, 2);
  const [signIn] = (await gateway.api('GET', '/sign-ins')).sign_ins;
  const [approval] = (await gateway.api('GET', '/approvals')).approvals;

  const ids = {
    keys: key.id,
    connections: connection.id,
    'connected-services': account.id,
    'held-calls': held[0].id,
    approvals: approval.id,
    'sign-ins': signIn.correlation_id,
    servers: server.id,
    tools: 'whoami',
    agents: AGENT,
    workspaces: 'main',
    providers: 'corp',
    services: 'drive',
    credentials: 'auth_corp',
    clients: 'cursor',
    catalogue: 'notion',
  };
  const fill = (path) =>
    path.replace(
      /([\w-]+)\/\{\w+\}/g,
      (_, kind) => `${kind}/${ids[kind] ?? assert.fail(`no id for ${path}`)}`,
    );
  const secrets = [...SECRETS, ...upstream.auth.secrets, key.token, gateway.adminToken];
  const personal = [OWNER, AGENT, new URL(signIn.auth_url).searchParams.get('state')];
  return { gateway, upstream, fill, waiting, secrets, personal };
}

test('no route gives or changes what is not the caller’s', async (t) => {
  const { gateway, upstream, fill, waiting, secrets, personal } = await busyScene(t);
  const operations = operationsOf(await gateway.api('GET', '/openapi.json'));
  assert.ok(operations.length > 80);
  const colleague = await gateway.createKey({ agent: 'colleague', user: 'colleague', hold_seconds: 1 });
  const stranger = await gateway.createKey({
    agent: 'stranger',
    user: 'stranger',
    workspace: 'other',
    hold_seconds: 1,
  });
  const before = await configurationOf(gateway);

  async function send({ method, path }, token, whose) {
    const response = await fetch(`${gateway.url}${fill(path)}?${new URLSearchParams(whose)}`, {
      method,
      headers: { ...(token && { authorization: `Bearer ${token}` }), 'last-event-id': '0' },
      body: method === 'GET' ? undefined : JSON.stringify(whose ?? {}),
    });
    const isEndless = response.ok && path === '/events';
    const text = isEndless ? await response.body.cancel().then(() => '') : await response.text();
    return { status: response.status, text };
  }
  const assertWithout = (text, words, { method, path }) =>
    words.forEach((word) => assert.ok(!text.includes(word), `${method} ${path} gives away ${word}`));

  await t.test('with no token, or a wrong one', async () => {
    for (const route of operations) {
      for (const token of [undefined, 'hg_wrong']) {
        const { status, text } = await send(route, token);
        const isOpen = route.operation.security?.some((scheme) => Object.keys(scheme).length === 0);
        assert.ok(isOpen ? status >= 400 : status === 401, `${route.method} ${route.path} gave ${status}`);
        assertWithout(text, [...secrets, ...personal], route);
      }
    }
  });

  for (const [who, key, hidden] of [
    ['another user', colleague, []],
    ['another workspace', stranger, [upstream.origin, upstream.auth.origin, '"keyed"', 'whoami']],
  ]) {
    await t.test(`with the key of ${who}`, async () => {
      for (const route of operations) {
        for (const whose of [undefined, { user: OWNER, workspace: 'main' }]) {
          const { status, text } = await send(route, key.token, whose);
          const label = `${route.method} ${route.path} gave ${status}`;
          if (route.method !== 'GET' && !OWN_WRITES.test(route.path)) assert.equal(status, 403, label);
          if (route.method !== 'GET' && whose) assert.ok(status >= 400, label);
          assertWithout(text, [...secrets, ...personal, ...hidden], route);
        }
      }
      const replayed = await gateway.eventsFor(key.token, { 'last-event-id': '0' });
      const own = await gateway.addServer({ name: `of ${who}`, url: upstream.url, workspace: key.workspace });
      await gateway.api('POST', `/servers/${own.id}/login`, {}, key);
      await replayed.next('sign_in_started', ({ server_id }) => server_id === own.id);
      assertWithout(JSON.stringify(replayed.all), [...secrets, ...personal], {
        method: 'GET',
        path: '/events',
      });
      await gateway.api('DELETE', `/servers/${own.id}`);
    });
  }

  await t.test('nothing has changed, and the calls still wait', async () => {
    const settled = (stored) =>
      JSON.stringify(stored, (name, value) => (name === 'last_call_at' ? undefined : value));
    assert.equal(settled(await configurationOf(gateway)), settled(before));
    assert.deepEqual(
      waiting.map(({ settled }) => settled),
      [false, false],
    );
    assert.equal(upstream.calls.length, 1);
  });

  await t.test('even the admin reads no stored secret', async () => {
    for (const route of operations.filter(({ method }) => method === 'GET')) {
      const { status, text } = await send(route, gateway.adminToken);
      assert.equal(status, route.path.endsWith('/image') ? 404 : 200, `${route.path}: ${text}`);
      assertWithout(text, secrets, route);
    }
  });
});
