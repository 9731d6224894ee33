// Providers, services, client credentials and connected services.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { textOf } from '../support/index.mjs';
import { CLIENT, callAs, serviceScene, untilHeld } from './scenes.mjs';

test('a user finds a service, connects it outside any call, and disconnects it', async (t) => {
  const { gateway, upstream, service } = await serviceScene(t);
  const asUser = { token: (await gateway.createKey({ user: 'work' })).token };
  const get = (route) => gateway.api('GET', route, undefined, asUser);
  assert.deepEqual((await get('/services')).services, [service]);
  const { scopes } = await get('/services/drive/scopes');
  assert.deepEqual(scopes, ['https://corp.example/auth/drive.read', 'profile']);

  const connect = async () => {
    const { auth_url } = await gateway.api(
      'POST',
      '/connected-services',
      { provider: 'corp', service: 'drive' },
      asUser,
    );
    assert.equal(new URL(auth_url).searchParams.get('scope'), service.scope);
    await fetch(auth_url);
    return (await get('/connected-services')).connected_services;
  };
  const [connected] = await connect();
  assert.deepEqual(
    [connected.provider, connected.service, connected.user, connected.scope_names, connected.service_info.id],
    ['corp', 'drive', 'work', ['drive.read', 'profile'], service.id],
  );
  assert.ok(!upstream.auth.secrets.some((secret) => JSON.stringify(connected).includes(secret)));
  assert.deepEqual(
    (await connect()).map(({ id }) => id),
    [connected.id],
    'a second consent updates the first',
  );

  const removal = await gateway.request('DELETE', `/connected-services/${connected.id}`, undefined, asUser);
  assert.equal(removal.status, 204);
  assert.deepEqual((await get('/connected-services')).connected_services, []);

  await gateway.api('PATCH', '/services/drive', { is_enabled: false });
  assert.deepEqual((await get('/services')).services, []);
  assert.equal(
    (await gateway.request('POST', '/connected-services', { service: 'drive' }, asUser)).status,
    400,
  );
});

test('one sign-in serves each server that is linked to the service, and wakes their calls', async (t) => {
  const { gateway, upstream, service } = await serviceScene(t);
  await gateway.addServer({ name: 'second', url: upstream.url, oauth_service: service.id });
  const calls = ['up', 'second'].map((server) => callAs(gateway, {}, 'whoami', server));
  await untilHeld(gateway, 2);
  const { sign_ins } = await gateway.api('GET', '/sign-ins');
  assert.equal(sign_ins.length, 1);
  await fetch(sign_ins[0].auth_url);
  assert.deepEqual(
    (await Promise.all(calls)).map(({ body }) => textOf(body)),
    ['ann', 'ann'],
  );
  for (const name of ['up', 'second']) {
    await gateway.events.next('oauth_connection_resolved', ({ server_name }) => server_name === name);
  }
});

test("a workspace's own client overrides that of main", async (t) => {
  const own = { client_id: 'of-support', client_secret: 'secret-of-the-support-client' };
  const { gateway, upstream, connectService } = await serviceScene(t, { clients: [CLIENT, own] });
  await gateway.api('PUT', '/credentials/auth_corp', { ...own, tenant: 'support' });
  await gateway.api('POST', '/workspaces', { name: 'sales' });
  assert.equal((await connectService('me', 'support')).state, 'valid');
  assert.equal((await connectService('me', 'sales')).state, 'valid');
  assert.deepEqual(
    upstream.auth.paramsAt('/authorize').map(({ client_id }) => client_id),
    ['of-support', 'registered'],
  );
  const shown = await gateway.api('GET', '/credentials/auth_corp?workspace=sales');
  assert.deepEqual([shown.workspace, shown.client_secret], ['main', 'sec****ent']);
});

test('without client credentials, connecting is refused and a call gets an error event', async (t) => {
  const { gateway } = await serviceScene(t, { credentials: null });
  const refusal = await gateway.request('POST', '/connected-services', { service: 'drive' });
  assert.equal(refusal.status, 400);
  assert.match(refusal.body.suggestion, /credentials set corp/);
  await callAs(gateway, {}, 'whoami');
  const { error, status_code } = await gateway.events.next('error');
  assert.deepEqual([error, status_code], ["Could not build OAuth URL for MCP server 'up'.", 400]);
});

test('a connection shares one sign-in with a workspace, and reports when that is gone', async (t) => {
  const { gateway, upstream, server, connectService } = await serviceScene(t);
  await gateway.api('PATCH', '/servers/up', { auth_scope: 'platform' });
  const { id } = await connectService('robot');
  const input = { server: server.id, scope: 'workspace', auth_type: 'oauth2', connected_service: id };
  const connection = await gateway.api('POST', '/connections', input);
  assert.equal(connection.credentials, '');
  assert.deepEqual(connection.connected_service_summary, {
    id,
    provider: 'corp',
    service: 'drive',
    user: 'robot',
    workspace: 'main',
    platform_key: 'main',
  });
  upstream.auth.expireTokens();
  assert.equal(textOf((await callAs(gateway, { user: 'anyone' }, 'whoami')).body), 'robot');
  assert.equal(upstream.auth.refreshes.length, 1);

  await gateway.api('DELETE', `/connected-services/${id}`);
  await callAs(gateway, { user: 'anyone' }, 'whoami');
  const { error } = await gateway.events.next('error');
  assert.equal(
    error,
    "MCP connection for server 'up' is configured for OAuth2 but has no connected service.",
  );
  assert.deepEqual(gateway.events.ofType('oauth_required'), []);
});

test("an OAuth connection needs this workspace's sign-in, its user's, and the client credentials", async (t) => {
  const { gateway, server, connectService } = await serviceScene(t);
  const [own, foreign] = [await connectService('work'), await connectService('work', 'other')];
  const attempt = (fields) =>
    gateway.request('POST', '/connections', { server: server.id, auth_type: 'oauth2', ...fields });
  const refusedField = async (fields) => (await attempt(fields)).body.field;
  assert.equal(await refusedField({ workspace: 'main', connected_service: foreign.id }), 'connected_service');
  assert.equal(await refusedField({ user: 'personal', connected_service: own.id }), 'connected_service');
  assert.equal((await attempt({ connected_service: own.id })).body.user, 'work');
  await gateway.api('DELETE', '/credentials/auth_corp');
  assert.match((await attempt({ connected_service: own.id })).body.message, /auth_corp/);
});

test('removing a provider takes its services, sign-ins and client, and keeps the servers', async (t) => {
  const { gateway, connectService } = await serviceScene(t);
  await connectService('me');
  await gateway.api('DELETE', '/providers/corp');
  for (const route of ['/services', '/connected-services', '/credentials']) {
    assert.deepEqual(Object.values(await gateway.api('GET', route)), [[]], route);
  }
  assert.equal((await gateway.api('GET', '/servers/up')).oauth_service, null);
});

test("a service's token is not sent to a remote server over plain http", async (t) => {
  const { gateway, service } = await serviceScene(t);
  await fetch((await gateway.api('POST', '/connected-services', { service: 'drive' })).auth_url);
  await gateway.addServer({ name: 'plain', url: 'http://plain.invalid/mcp', oauth_service: service.id });
  const { status, body } = await gateway.request('POST', '/servers/plain/tools/echo/call');
  assert.deepEqual([status, body.error_type], [400, 'insecure_server']);
});
