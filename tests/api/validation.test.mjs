// A wrong field is a 400 that names it, says what would be right, and changes nothing.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { tokenScene } from '../accounts/scenes.mjs';
import { startGateway } from '../support/index.mjs';
import { configurationOf } from './routes.mjs';

const remote = { name: 'new', url: 'https://mcp.example/mcp', is_enabled: false };
const local = { name: 'new', command: 'absent', is_enabled: false };
const key = { server: 1, auth_type: 'token', credentials: 'key' };
const provider = { name: 'new', auth_url: 'https://id.example/a', token_url: 'https://id.example/t' };

const WRONG = {
  'POST /servers': [
    ['name', { ...remote, name: undefined }],
    ['name', { ...remote, name: ' ' }],
    ['name', { ...remote, name: 'two\nlines' }],
    ['name', { ...remote, name: 'a'.repeat(201) }],
    ['name', { ...remote, name: 'up' }],
    ['name', { ...remote, name: 7 }],
    ['url', { name: 'new' }],
    ['url', { ...remote, url: 'mcp.example/mcp' }],
    ['url', { ...remote, url: 'file:///mcp' }],
    ['url', { ...remote, url: 'https://mcp.example/?api_key=****' }],
    ['command', { ...remote, command: 'absent' }],
    ['comand', { name: 'new', comand: 'absent' }],
    ['args', { ...remote, args: ['-v'] }],
    ['args', { ...local, args: '-v' }],
    ['args[1]', { ...local, args: ['-v', 'a\0b'] }],
    ['env.A=B', { ...local, env: { 'A=B': 'c' } }],
    ['headers', { ...local, headers: { a: 'b' } }],
    ['headers.a b', { ...remote, headers: { 'a b': 'c' } }],
    ['headers.a', { ...remote, headers: { a: 'b\r\nc: d' } }],
    ['headers.a', { ...remote, headers: { A: 'b', a: 'c' } }],
    ['headers.a', { ...remote, headers: { a: '****' } }],
    ['headers.Content-Length', { ...remote, headers: { 'Content-Length': '1' } }],
    ['transport', { ...remote, transport: 'pigeon' }],
    ['transport', { ...remote, transport: 'stdio' }],
    ['transport', { ...local, transport: 'sse' }],
    ['auth_type', { ...remote, auth_type: 'basic' }],
    ['auth_type', { ...local, auth_type: 'oauth2' }],
    ['auth_scope', { ...remote, auth_scope: 'all' }],
    ['oauth_service', { ...remote, oauth_service: 9 }],
    ['oauth.grant', { ...remote, oauth: { grant: 'implicit' } }],
    ['oauth.token_url', { ...remote, oauth: { authorization_url: provider.auth_url, token_url: 'nowhere' } }],
    ['tool_prefix', { ...remote, tool_prefix: 'a b' }],
    ['idle_seconds', { ...local, idle_seconds: -1 }],
  ],
  'PATCH /servers/up': [
    ['url', { url: '' }],
    ['name', { name: 'theirs', url: 'https://mcp.example/mcp', is_enabled: false }],
  ],
  'POST /connections': [
    ['server', { ...key, user: 'me', server: undefined }],
    ['server', { ...key, user: 'me', server: 9 }],
    ['server', { ...key, user: 'me', server: 2, workspace: 'main' }],
    ['auth_type', { ...key, user: 'me', auth_type: undefined }],
    ['scope', { ...key, scope: 'all' }],
    ['user', { ...key, scope: 'platform', user: 'me' }],
    ['agent', { ...key, scope: 'platform', mentor: 'editor' }],
    ['credentials', { server: 1, scope: 'platform', auth_type: 'none' }],
    ['agent', { ...key, scope: 'mentor' }],
    ['agent', { ...key, scope: 'mentor', mentor: 'guest' }],
    ['user', { ...key, scope: 'mentor', mentor: 'editor', user: 'me' }],
    ['credentials', { server: 1, scope: 'mentor', mentor: 'editor', auth_type: 'none' }],
    ['user', key],
    ['agent', { ...key, user: 'me', agent: 'editor' }],
    ['connected_service', { ...key, user: 'me', auth_type: 'oauth2' }],
    ['connected_service', { ...key, auth_type: 'oauth2', connected_service: 9 }],
    ['credentials', { ...key, user: 'me', credentials: ' ' }],
    ['credentials', { ...key, user: 'me', credentials: 'a\nb' }],
    ['credentials', { ...key, user: 'me', credentials: 'abc****xyz' }],
    ['authorization_scheme', { ...key, user: 'me', authorization_scheme: 'Two Words' }],
  ],
  'PATCH /connections/1': [
    ['server', { server: 2 }],
    ['credentials', { credentials: '' }],
    ['user', { scope: 'user' }],
  ],
  'POST /keys': [
    ['agent', {}],
    ['agent', { agent: '', workspace: 'new' }],
    ['user', { agent: 'new', user: 'me', anonymous: true }],
    ['hold_seconds', { agent: 'new', hold_seconds: 1e6 }],
  ],
  'POST /agents': [
    ['name', { name: 'editor' }],
    ['mcp_servers', { name: 'new', mcp_servers: [2] }],
  ],
  'PATCH /agents/editor': [
    ['mcp_servers[0]', { mcp_servers: ['up'] }],
    ['tool_rules[0].action', { tool_rules: [{ match: '*', action: 'block' }] }],
    ['tool_mode', { tool_mode: 'some' }],
  ],
  'POST /workspaces': [['name', { name: 'main' }]],
  'PATCH /workspaces/main': [['name', { name: 'new' }]],
  'POST /providers': [
    ['auth_url', { name: 'new' }],
    ['token_url', { ...provider, token_url: 'http://id.example/t' }],
  ],
  'POST /services': [['oauth_provider', { name: 'new', provider: 'absent' }]],
  'PUT /credentials/auth_new': [
    ['client_id', { client_secret: 'secret' }],
    ['redirect_uri', { client_id: 'a', redirect_uri: 'nowhere' }],
  ],
  'PATCH /settings': [
    ['enabeld', { enabeld: false }],
    ['enabled', { enabled: 'no' }],
    ['allowlist', { enabled: false, allowlist: ['a b'] }],
    ['max_body_bytes', { max_body_bytes: 1 }],
    ['client_metadata_url', { client_metadata_url: 'http://app.example/client.json' }],
    ['proxy', { proxy: 'ftp://proxy.example' }],
    ['ca_file', { ca_file: import.meta.filename }],
  ],
  'GET /calls?limit=many': [['limit']],
  'GET /servers?transport=pigeon': [['transport']],
};

test('each wrong field is named', async (t) => {
  const { gateway, connect } = await tokenScene(t, { is_enabled: false });
  await gateway.addServer({ ...remote, name: 'theirs', workspace: 'other' });
  await gateway.createKey({ agent: 'editor' });
  await gateway.createKey({ agent: 'guest', workspace: 'other' });
  await connect({ scope: 'workspace', credentials: 'shared' });
  const before = await configurationOf(gateway);

  for (const [request, cases] of Object.entries(WRONG)) {
    await t.test(request, async () => {
      for (const [field, input] of cases) {
        const { status, body } = await gateway.request(...request.split(' '), input);
        const label = `${JSON.stringify(input)} gave ${JSON.stringify(body)}`;
        assert.deepEqual(
          [status, body.success, body.error_type, body.field],
          [400, false, 'validation_error', field],
          label,
        );
        assert.ok(body.suggestion, label);
        if (field !== 'auth_url') assert.deepEqual(body[field], [body.message], label);
      }
      assert.deepEqual(await configurationOf(gateway), before);
    });
  }
});

test('a body is read as people send it, and what cannot be read gets a JSON error', async (t) => {
  const gateway = await startGateway(t);
  const post = async (body, route = '/workspaces', method = 'POST') => {
    const headers = { authorization: `Bearer ${gateway.adminToken}`, 'content-type': 'text/plain' };
    const response = await fetch(`${gateway.url}/api/v1${route}`, { method, headers, body });
    return `${response.status} ${(await response.json()).message}`;
  };
  assert.match(await post('\uFEFF{\r\n"name": "marked"\r\n}\r\n'), /^201/);
  assert.match(await post('{"name":'), /^400 .*not JSON.*line 1/);
  assert.match(await post('["name"]'), /^400 .*not a JSON object/);
  assert.match(await post(Buffer.from([0xff, 0xfe, 0x7b])), /^400/);
  assert.match(await post(`{"name":${'['.repeat(100_000)}`), /^400 .*128 levels/);
  assert.match(await post(`{"name":"${'a'.repeat(2 << 20)}"}`), /^413 .*1048576 bytes/);
  assert.match(await post('{}', '/absent'), /^404/);
  assert.match(await post('{}', '/status', 'DELETE'), /^405/);
  assert.match(await post(undefined, '/keys/first', 'DELETE'), /^404/);
});
