import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  failureOf,
  filesUnder,
  npmBin,
  sendJson,
  signedInScene,
  startPlainServer,
  startProvider,
} from '../support/index.mjs';

const given = Object.fromEntries(
  [
    'header',
    'query',
    'env',
    'flag',
    'connection',
    'extra',
    'client',
    'shared',
    'proxy',
    'imported',
    'argument',
  ].map((name) => [name, `made-up-${name}-5f3a9c1e7b`]),
);

/** The forms in which a secret could be written down. */
const formsOf = (secret) => [secret, Buffer.from(secret).toString('hex'), btoa(secret).slice(0, -4)];

test('after the main flows at the most verbose level, no secret is in any file, log, event or reply', async (t) => {
  const scene = await signedInScene(t, { gateway: { args: ['--log-level', 'trace'] } });
  const { gateway, provider, client } = scene;
  const seen = new Map();
  async function ask(method, route, body) {
    const reply = await gateway.request(method, route, body);
    seen.set(`${method} ${route} (${seen.size})`, JSON.stringify(reply.body));
    return reply.body;
  }
  const add = async (server) => gateway.untilServer((await ask('POST', '/servers', server)).name);

  await scene.echo(given.argument);
  provider.auth.expireTokens();
  await scene.echo('refreshed');
  const held = await scene.hold(given.argument);
  await fetch(held.link);
  await held.result;

  const plain = await startPlainServer(t);
  const keyed = await add({
    name: 'keyed',
    url: `${plain.url}?api_key=${given.query}`,
    headers: { 'x-api-key': given.header },
  });
  await ask('POST', '/connections', {
    server: keyed.id,
    scope: 'workspace',
    auth_type: 'token',
    credentials: given.connection,
    extra_headers: { 'x-extra': given.extra },
  });
  await client.callTool({ name: 'keyed__echo', arguments: { message: 'hi' } });
  assert.equal(plain.calls[0].headers.authorization, `Bearer ${given.connection}`);
  await add({
    name: 'local',
    command: 'sh',
    env: { TOKEN: given.env },
    args: [
      '-c',
      'echo "using $TOKEN" >&2; exec "$0" "$1"',
      process.execPath,
      npmBin('mcp-server-everything'),
      '--token',
      given.flag,
    ],
  });

  const confidential = await startProvider(t, {
    clients: [{ client_id: 'own', client_secret: given.client }],
  });
  await ask('POST', '/servers', {
    name: 'confidential',
    url: confidential.url,
    oauth: { client_id: 'own', client_secret: given.client },
  });
  await gateway.signIn('confidential');
  await ask('POST', '/providers', {
    name: 'shared',
    auth_url: `${provider.auth.origin}/authorize`,
    token_url: `${provider.auth.origin}/token`,
  });
  await ask('PUT', '/credentials/auth_shared', { client_id: 'shared', client_secret: given.shared });
  const file = {
    mcpServers: { imported: { url: plain.url, headers: { authorization: `Bearer ${given.imported}` } } },
  };
  await ask('POST', '/import/preview', { text: JSON.stringify(file) });
  await ask('POST', '/import', { text: JSON.stringify(file) });

  // Failures are where secrets leak: in a URL that is quoted, or in a reply that repeats the request.
  confidential.options.intercept = ({ path, params }, response) => {
    if (path === '/token')
      sendJson(response, 500, { error: 'server_error', error_description: JSON.stringify(params) });
    return path === '/token';
  };
  confidential.auth.expireTokens();
  seen.set('a failed refresh', await failureOf(client.callTool({ name: 'confidential__echo' })));
  plain.intercept = ({ url, headers }, response) =>
    response.writeHead(500).end(JSON.stringify({ url, headers }));
  seen.set('a failed call', await failureOf(client.callTool({ name: 'keyed__echo' })));
  await plain.down();
  seen.set('an unreachable server', await failureOf(client.callTool({ name: 'keyed__echo' })));
  await ask('POST', '/servers/keyed/test');
  await ask('POST', '/servers', { name: 'wrong', url: plain.url, headers: given.header });
  await ask('PATCH', '/settings', { proxy: `http://me:${given.proxy}@127.0.0.1:${new URL(plain.url).port}` });

  const { paths } = await gateway.api('GET', '/openapi.json');
  const { servers } = await gateway.api('GET', '/servers');
  for (const [path, { get }] of Object.entries(paths)) {
    const routes = servers.map(({ id }) => path.replace('/api/v1', '').replaceAll(/\{\w+\}/g, id));
    if (get) for (const route of new Set(routes)) await ask('GET', route);
  }
  for (const args of [['list'], ['status'], ['doctor'], ['export'], ['logs']]) {
    const { stdout, stderr } = await gateway.cli(args);
    seen.set(`holdgate ${args}`, stdout + stderr);
  }
  const metrics = await fetch(`${gateway.url}/metrics`, {
    headers: { authorization: `Bearer ${gateway.adminToken}` },
  });
  seen.set('metrics', await metrics.text());
  await ask('POST', '/servers/up/logout');

  // Killed, it leaves its write-ahead logs to be searched too.
  await ask('GET', '/calls');
  await gateway.stop('SIGKILL');
  seen.set('events', JSON.stringify(gateway.events.all)).set('stderr', gateway.log);
  for (const path of [gateway.home, gateway.env.HOME].flatMap(filesUnder))
    seen.set(path, fs.readFileSync(path, 'latin1'));
  assert.match(seen.get(`${gateway.home}/logs/holdgate.log`), /"level":"debug"/);
  seen.set('gateway.json', seen.get(`${gateway.home}/gateway.json`).replace(gateway.adminToken, ''));
  seen.delete(`${gateway.home}/gateway.json`);

  const providers = [provider.auth, confidential.auth];
  const verifiers = providers.flatMap((auth) =>
    auth.paramsAt('/token').flatMap((params) => params.code_verifier ?? []),
  );
  const secrets = [
    ...Object.values(given),
    ...providers.flatMap((auth) => auth.secrets),
    ...verifiers,
    scene.key.token,
    gateway.adminToken,
  ];
  const leaks = [...seen].flatMap(([place, content]) =>
    secrets
      .filter((secret) => formsOf(secret).some((form) => content.includes(form)))
      .map((secret) => `${secret} in ${place}`),
  );
  assert.deepEqual(leaks, []);
});
