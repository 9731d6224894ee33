// Run by beyond-loopback.test.mjs, in a network namespace of its own.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { test } from 'node:test';
import {
  assertIsolated,
  defer,
  Gateway,
  HOLDGATE_BIN,
  gatewayFile,
  PUBLIC_ADDRESS as PUBLIC,
  run,
  runCli,
  scratchDir,
  sendJson,
  startGateway,
  startProvider,
  until,
} from '../support/index.mjs';

assertIsolated();

// A connection from this address looks as if it came from another machine.
const OTHER_ADDRESS = '203.0.113.8';
assert.equal((await run('ip', ['address', 'add', OTHER_ADDRESS, 'dev', 'lo'])).code, 0);

const dir = scratchDir();
const [certFile, keyFile] = [`${dir}/cert.pem`, `${dir}/key.pem`];
await run('openssl', [
  ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=tests'.split(' '),
  ...['-addext', `subjectAltName=IP:${PUBLIC},IP:127.0.0.1`, '-addext', 'basicConstraints=CA:FALSE'],
  ...['-out', certFile, '-keyout', keyFile],
]);
const [cert, key] = [certFile, keyFile].map((file) => fs.readFileSync(file));

async function serveEverywhere(t, args) {
  const gateway = new Gateway(t, { command: [HOLDGATE_BIN, 'serve', '--listen', '0.0.0.0:0'], args });
  gateway.spawn();
  const { url, admin_token } = await until('gateway.json', () => gatewayFile(gateway.home));
  return {
    gateway,
    url: `${url.replace('127.0.0.1', PUBLIC)}/api/v1/status`,
    headers: { authorization: `Bearer ${admin_token}` },
  };
}

test('by default only loopback is served', async (t) => {
  const gateway = await startGateway(t, { command: [HOLDGATE_BIN, 'serve'] });
  assert.equal(gateway.url, 'http://127.0.0.1:4653');
  await assert.rejects(fetch(`http://${PUBLIC}:4653/`));
});

test('plain HTTP beyond loopback needs --allow-remote, and then still a token', async (t) => {
  const refused = await runCli(['serve', '--listen', '0.0.0.0:0']);
  assert.notEqual(refused.code, 0);
  assert.match(refused.stderr, /--tls-cert.*--allow-remote/s);

  const { url, headers } = await serveEverywhere(t, ['--allow-remote']);
  assert.equal((await fetch(url)).status, 401);
  assert.equal((await fetch(url, { headers })).status, 200);
});

test('with TLS it needs no flag, and the CLI on its machine still reaches it', async (t) => {
  const { gateway, url, headers } = await serveEverywhere(t, ['--tls-cert', certFile, '--tls-key', keyFile]);
  const [response] = await once(https.get(url, { ca: cert, headers, agent: false }), 'response');
  assert.equal(response.resume().statusCode, 200);
  const fromElsewhere = http.get(url.replace('https:', 'http:'), { localAddress: OTHER_ADDRESS, headers });
  await assert.rejects(once(fromElsewhere, 'response'));
  const listed = await gateway.cli(['list', '--json']);
  assert.equal(listed.code, 0, listed.stdout + listed.stderr);
});

test('a public server cannot send the gateway to a private address', async (t) => {
  const inside = await startProvider(t);
  let hint;
  const server = https.createServer({ cert, key }, (request, response) => {
    if (request.url === '/moved')
      return response.writeHead(302, { location: `${inside.origin}/metadata` }).end();
    const authorization_servers = [inside.auth.issuer.replace('127.0.0.1', 'localhost'), inside.auth.issuer];
    if (request.url === '/metadata')
      return sendJson(response, 200, { resource: `${origin}/mcp`, authorization_servers });
    if (request.url !== '/mcp') return sendJson(response, 404, {});
    return sendJson(response, 401, {}, { 'www-authenticate': `Bearer resource_metadata="${hint}"` });
  });
  await once(server.listen(0, PUBLIC), 'listening');
  defer(t, () => server.close().closeAllConnections());
  const origin = `https://${PUBLIC}:${server.address().port}`;

  const gateway = await startGateway(t);
  await gateway.api('PATCH', '/settings', { ca_file: certFile });
  for (hint of [`${inside.origin}/metadata`, `${origin}/moved`, `${origin}/metadata`]) {
    await gateway.addServer({ url: `${origin}/mcp`, auth_type: 'oauth2' });
    const { status, body } = await gateway.request('POST', '/servers/up/login');
    assert.equal(status, 400);
    assert.match(JSON.stringify(body), /private address/);
    await gateway.api('DELETE', '/servers/up');
  }
  assert.deepEqual([...inside.requests, ...inside.auth.requests], []);
});

test('a sign-in page beyond loopback must be https', async (t) => {
  const provider = await startProvider(t, {
    metadata: { authorization_endpoint: `http://${PUBLIC}/authorize` },
  });
  const gateway = await startGateway(t);
  await gateway.addServer({ url: provider.url, auth_type: 'oauth2' });
  const { status, body } = await gateway.request('POST', '/servers/up/login');
  assert.equal(status, 400);
  assert.match(JSON.stringify(body), /not https/);
});
