// Reading a record and writing it back.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { tokenScene } from '../accounts/scenes.mjs';
import {
  ROOT,
  filesUnder,
  runCli,
  startGateway,
  startPlainServer,
  startProvider,
} from '../support/index.mjs';
import { operationsOf } from './routes.mjs';

test('a record that is sent back as it was read keeps its secrets', async (t) => {
  const [gateway, upstream] = await Promise.all([startGateway(t), startPlainServer(t)]);
  const secrets = ['in-the-query-string', 'short', 'in-the-connection-itself', 'in-an-extra-header'];
  const server = await gateway.addServer({
    url: `${upstream.url}?api_key=${secrets[0]}`,
    headers: { 'X-One': secrets[1] },
  });
  const input = {
    scope: 'workspace',
    auth_type: 'token',
    credentials: secrets[2],
    extra_headers: { 'X-Two': secrets[3] },
  };
  const connection = await gateway.api('POST', '/connections', { server: server.id, ...input });
  assert.deepEqual(
    [server.url, server.headers, connection.credentials],
    [`${upstream.url}?api_key=in-****ing`, { 'X-One': '****' }, 'in-****elf'],
  );

  await gateway.api('PUT', '/servers/up', { ...server, description: 'Edited' });
  await gateway.api('PUT', `/connections/${connection.id}`, connection);
  const agent = await gateway.api('POST', '/agents', { name: 'editor' });
  assert.equal((await gateway.api('PUT', '/agents/editor', agent)).all_servers, true);
  await gateway.restart();
  await gateway.api('POST', '/servers/up/tools/echo/call');
  const { url, headers } = upstream.requests.findLast(({ message }) => message.method === 'tools/call');
  assert.deepEqual(
    [url, headers['x-one'], headers.authorization, headers['x-two']],
    [`/mcp?api_key=${secrets[0]}`, secrets[1], `Bearer ${secrets[2]}`, secrets[3]],
  );
  for (const file of filesUnder(gateway.home)) {
    assert.doesNotMatch(fs.readFileSync(file, 'latin1'), /in-the-query|in-the-connection|in-an-extra/, file);
  }
});

test('any text is a name, also that of a route', async (t) => {
  const gateway = await startGateway(t);
  for (const name of ['Google Drive MCP', 'test', 'sync', 'a/b?c#d%', '日本語', '<b>"x"</b>']) {
    const route = `/servers/${encodeURIComponent(name)}`;
    const { id } = await gateway.addServer({ name, command: 'absent', is_enabled: false });
    assert.equal((await gateway.api('PATCH', route, { description: name })).id, id);
    assert.equal((await gateway.api('GET', route)).description, name);
    assert.equal((await gateway.request('DELETE', route)).status, 204);
    assert.equal((await gateway.request('GET', route)).status, 404);
  }
});

test('of writes that race for one name, one wins', async (t) => {
  const gateway = await startGateway(t);
  const add = (n) =>
    gateway.request('POST', '/servers', {
      name: 'one',
      command: 'absent',
      env: { N: `${n}` },
      is_enabled: false,
    });
  const replies = await Promise.all([1, 2, 3, 4, 5].map(add));
  assert.deepEqual(replies.map(({ status }) => status).sort(), [201, 400, 400, 400, 400]);
});

test('the list of servers can be narrowed', async (t) => {
  const { gateway } = await tokenScene(t, {
    description: 'Team Notes',
    is_featured: true,
    is_enabled: false,
  });
  await gateway.addServer({ name: 'local', command: 'absent', workspace: 'other', is_enabled: false });
  const names = async (query) =>
    (await gateway.api('GET', `/servers?${query}`)).servers.map(({ name }) => name);
  assert.deepEqual(await names(''), ['up', 'local']);
  assert.deepEqual(await names('search=notes'), ['up']);
  assert.deepEqual(await names('page=2&page_size=1'), (await names('')).slice(1, 2));
  assert.deepEqual(await names('transport=stdio'), ['local']);
  assert.deepEqual(await names('is_featured=false'), ['local']);
  assert.deepEqual(await names('workspace=main'), ['up']);
});

test('openapi.json is whole: each reference resolves, and each operation is described', async () => {
  const { stdout, json } = await runCli(['openapi']);
  const document = json();
  const docs = fs.readFileSync(`${ROOT}/docs/api.md`, 'utf8');
  for (const [, name] of stdout.matchAll(/"#\/components\/schemas\/([^"]+)"/g)) {
    assert.ok(document.components.schemas[name], name);
  }
  for (const { method, path, operation } of operationsOf(document)) {
    const declared = (operation.parameters ?? []).filter((parameter) => parameter.in === 'path');
    assert.deepEqual(
      declared.map(({ name }) => `{${name}}`),
      path.match(/\{\w+\}/g) ?? [],
      `${method} ${path}`,
    );
    assert.ok(operation.summary, `${method} ${path}`);
    assert.ok(docs.includes(`\`${path.replace('/api/v1', '')}\``), `docs/api.md lacks ${path}`);
  }
});

test('what was only detected does not become a setting by being sent back', async (t) => {
  const [gateway, upstream] = await Promise.all([startGateway(t), startProvider(t, { openUntilCall: true })]);
  const server = await gateway.addListedServer({ url: upstream.url });
  assert.equal(server.auth_type, 'none');
  await gateway.api('PUT', '/servers/up', server);
  const call = gateway.api('POST', '/servers/up/tools/whoami/call');
  await fetch((await gateway.events.next('oauth_required')).auth_url);
  assert.equal((await call).content[0].text, 'ann');
});

test('a client key is not shown how a server is reached', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addServer({ url: 'https://mcp.example/s/0123456789abcdef01234567/mcp', is_enabled: false });
  await gateway.addServer({ name: 'local', command: 'absent', args: ['private'], is_enabled: false });
  const { servers } = await gateway.api('GET', '/servers', undefined, await gateway.createKey());
  assert.deepEqual(
    servers.map(({ url, command, args }) => [url, command, args]),
    [
      ['https://mcp.example/s/****/mcp', null, []],
      [null, null, []],
    ],
  );
});
