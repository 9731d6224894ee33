// Fills a home with one of everything, and copies it with its REST replies into the folder given.
import fs from 'node:fs';
import { assertIsolated, startGateway } from '../support/index.mjs';
import { RECORDED_ROUTES, SECRETS, startPeer } from './peer.mjs';

assertIsolated();
const [folder] = process.argv.slice(2);
const peer = await startPeer(null, 'made-up-first-access-token');
const gateway = await startGateway(null);
const post = (route, body) => gateway.api('POST', route, body);
const [authorization_url, token_url] = [`${peer.origin}/authorize`, `${peer.origin}/token`];

await gateway.api('PATCH', '/settings', { history_days: 36_500, on_tool_change: 'block', hold_seconds: 40 });
const keyed = await gateway.addListedServer({
  name: 'keyed',
  url: peer.url,
  headers: { 'x-api-key': SECRETS.header },
});
await post('/connections', {
  server: keyed.id,
  scope: 'user',
  user: 'work',
  auth_type: 'token',
  credentials: SECRETS.connection,
});
await gateway.addServer({
  name: 'Signed In',
  url: `${peer.url}?oauth`,
  auth_type: 'oauth2',
  oauth: { client_id: 'own', client_secret: SECRETS.client, authorization_url, token_url },
});
await gateway.signIn('Signed In');
await gateway.addServer({
  name: 'local',
  command: 'sh',
  args: ['-c', 'echo "$TOKEN" > "$HOME/seen"'],
  env: { TOKEN: SECRETS.env },
  is_enabled: false,
});
await post('/workspaces', { name: 'team', description: 'A second workspace' });
await post('/providers', { name: 'example', auth_url: authorization_url, token_url });
await post('/services', { oauth_provider: 'example', name: 'files', scope: 'files.read' });
await gateway.api('PUT', '/credentials/auth_example', { client_id: 'own', client_secret: SECRETS.client });
const { token } = await gateway.createKey({ agent: 'editor', user: 'work', hold_seconds: 20 });
await gateway.api('PATCH', '/agents/editor', { tool_rules: [{ match: 'keyed__echo', action: 'deny' }] });
await post('/servers/keyed/tools/echo/call', { arguments: { message: 'hello' } });

await gateway.restart();
const replies = {};
for (const route of RECORDED_ROUTES) replies[route] = await gateway.api('GET', route);
await gateway.stop();

fs.cpSync(gateway.home, `${folder}/home`, {
  recursive: true,
  filter: (path) => !/(\/logs|\.lock)$/.test(path),
});
fs.writeFileSync(
  `${folder}/expected.json`,
  `${JSON.stringify({ key: token, adminToken: gateway.adminToken, replies }, null, 1)}\n`,
);
process.exit();
