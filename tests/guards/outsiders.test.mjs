// Web pages, other local users, and one client reaching for another's things.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  failureOf,
  filesUnder,
  rawRequest,
  scratchDir,
  signedInScene,
  startGateway,
  startPlainServer,
  toolNames,
} from '../support/index.mjs';

/** Every operation that the API describes, as `[method, route]`, so that a new one is covered too. */
async function operationsOf(gateway, value) {
  const { paths } = await gateway.api('GET', '/openapi.json');
  const described = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => [method.toUpperCase(), path.replace('/api/v1', '')]),
  );
  assert.ok(described.length > 50);
  return described.map(([method, route]) => [method, route, route.replaceAll(/\{\w+\}/g, value)]);
}

test('every route with data needs a token', async (t) => {
  const gateway = await startGateway(t);
  const open = ['/ui/sessions', '/openapi.json'];
  for (const [method, pattern, route] of await operationsOf(gateway, '1')) {
    if (open.includes(pattern)) continue;
    for (const token of [null, 'wrong']) {
      assert.equal(
        (await gateway.request(method, route, undefined, { token })).status,
        401,
        `${method} ${route}`,
      );
    }
  }
  for (const path of ['/mcp', '/mcp/s/1', '/mcp/stream', '/events', '/events/ws', '/metrics']) {
    assert.equal((await rawRequest(`${gateway.url}${path}?token=${gateway.adminToken}`)).status, 401, path);
  }
});

test('a web page is refused by its Origin, and a rebound name by its Host, even with the token', async (t) => {
  const gateway = await startGateway(t);
  await gateway.api('PATCH', '/settings', { allow_anonymous: true });
  const authorization = `Bearer ${gateway.adminToken}`;
  const disguises = [
    { origin: 'https://page.invalid' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { host: `rebound.invalid:${gateway.port}` },
    {
      host: `127.0.0.1.rebound.invalid:${gateway.port}`,
      origin: `http://127.0.0.1.rebound.invalid:${gateway.port}`,
    },
  ];
  for (const path of ['/api/v1/servers', '/mcp', '/events', '/events/ws', '/metrics', '/ui/']) {
    for (const disguise of disguises) {
      for (const method of ['GET', 'POST', 'OPTIONS']) {
        const reply = await rawRequest(gateway.url + path, {
          method,
          headers: { authorization, ...disguise },
        });
        assert.equal(reply.status, 403, `${method} ${path} ${JSON.stringify(disguise)}`);
        assert.equal(reply.headers['access-control-allow-origin'], undefined);
      }
    }
  }
  const own = await rawRequest(`${gateway.url}/api/v1/servers`, {
    headers: { authorization, origin: gateway.url },
  });
  assert.equal(own.status, 200);
});

test('nothing in a home is open to other users, whatever the umask', async (t) => {
  const home = scratchDir();
  fs.chmodSync(home, 0o777);
  const scene = await signedInScene(t, {
    gateway: { home, wrapper: ['sh', '-c', 'umask 0; exec "$@"', 'sh'] },
  });
  await scene.echo('hello');
  await scene.gateway.api('GET', '/calls');
  for (const path of [home, `${home}/logs`, ...filesUnder(home)]) {
    assert.equal(fs.statSync(path).mode & 0o077, 0, path);
  }
});

test('a client key can write no configuration', async (t) => {
  const { gateway, key } = await signedInScene(t);
  const ownBusiness = /\/(login|logout|call|sync|test|complete|sessions)$|^\/(sign-ins|connected-services)/;
  for (const [method, pattern, route] of await operationsOf(gateway, '1')) {
    if (method === 'GET' || ownBusiness.test(pattern)) continue;
    const { status } = await gateway.request(method, route, {}, { token: key.token });
    assert.equal(status, 403, `${method} ${route}`);
  }
  const draft = await gateway.request('POST', '/servers/test', { command: 'true' }, { token: key.token });
  assert.equal(draft.status, 403);
});

test("one client finds nothing of another's servers, accounts, calls or events", async (t) => {
  const scene = await signedInScene(t);
  const { gateway, provider } = scene;
  await gateway.api('PATCH', '/servers/up', { description: 'private-description' });
  const shared = await gateway.addListedServer({ name: 'shared', url: (await startPlainServer(t)).url });
  const { token } = await gateway.createKey({ agent: 'other', user: 'stranger' });
  await gateway.api('PATCH', '/agents/other', { mcp_servers: [shared.id] });
  const events = await gateway.eventsFor(token, { 'last-event-id': '0' });
  await scene.echo('hello');
  const held = await scene.hold('private-argument');
  const [{ correlation_id }] = await scene.untilHeld(1);
  const isPrivate = new RegExp(
    ['private-', 'up__', provider.origin, provider.auth.origin, '"tests"']
      .map((text) => `${text}\\b`)
      .join('|'),
  );

  for (const value of [String(scene.server.id), correlation_id]) {
    for (const [method, , route] of await operationsOf(gateway, value)) {
      if (route === '/openapi.json') continue;
      const { body } = await gateway.request(method, route, undefined, { token });
      assert.doesNotMatch(JSON.stringify(body), isPrivate, `${method} ${route}`);
    }
  }
  const client = await gateway.connect({ key: token });
  assert.deepEqual(await toolNames(client), ['shared__echo', 'shared__headers']);
  for (const name of ['up__echo', 'mcp.up.echo', `mcp:${scene.server.id}:echo`]) {
    await failureOf(client.callTool({ name, arguments: { message: 'trespass' } }));
  }
  await assert.rejects(gateway.connect({ key: token, path: '/mcp/s/up' }));
  const asAnother = await gateway.request(
    'POST',
    '/servers/shared/tools/echo/call',
    { user: 'me' },
    { token },
  );
  assert.equal(asAnother.status, 403);

  await fetch(held.link);
  await held.result;
  assert.deepEqual(scene.ran(), ['hello', 'private-argument']);
  assert.deepEqual(
    events.all.filter((event) => event.server_name !== 'shared'),
    [],
  );
});

test("a session cannot be continued with another's key", async (t) => {
  const { gateway, client } = await signedInScene(t);
  const { token } = await gateway.createKey({ agent: 'other', user: 'stranger' });
  const headers = {
    authorization: `Bearer ${token}`,
    'mcp-session-id': client.transport.sessionId,
    accept: 'text/event-stream',
  };
  assert.ok(headers['mcp-session-id']);
  await rawRequest(`${gateway.url}/mcp`, { method: 'DELETE', headers });
  assert.ok((await toolNames(client)).includes('up__echo'));
  assert.equal((await fetch(`${gateway.url}/mcp`, { headers })).status, 404);
});
