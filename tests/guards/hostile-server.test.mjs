import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  consent,
  failureOf,
  listen,
  scratchDir,
  signedInScene,
  startGateway,
  startPlainServer,
  startProvider,
  tool,
  until,
} from '../support/index.mjs';

/** A gateway whose browser only writes down its arguments. */
async function gatewayWithBrowser(t) {
  const dir = scratchDir();
  fs.writeFileSync(`${dir}/browser`, '#!/bin/sh\nprintf "%s\\n" "$@" >> "$0.opened"\n', { mode: 0o700 });
  fs.writeFileSync(`${dir}/browser.opened`, '');
  const gateway = await startGateway(t, { env: { HEADLESS: undefined, BROWSER: `${dir}/browser` } });
  return {
    gateway,
    dir,
    opened: () => fs.readFileSync(`${dir}/browser.opened`, 'utf8').split('\n').slice(0, -1),
  };
}

test('a sign-in page that is not a web address is never opened', async (t) => {
  const { gateway, dir, opened } = await gatewayWithBrowser(t);
  for (const [index, address] of [
    'javascript:void(0)',
    `file://${dir}/browser`,
    'custom:run',
    '--flag',
  ].entries()) {
    const provider = await startProvider(t, { metadata: { authorization_endpoint: address } });
    const { id } = await gateway.addServer({ name: `s${index}`, url: provider.url, auth_type: 'oauth2' });
    assert.equal((await gateway.request('POST', `/servers/${id}/login`)).status, 400, address);
  }
  assert.deepEqual(opened(), []);
});

test('a link reaches the browser as one argument, past no shell', async (t) => {
  const { gateway, dir, opened } = await gatewayWithBrowser(t);
  const metadata = (usual) => ({
    ...usual,
    authorization_endpoint: `${usual.issuer}/a;$(touch$IFS${dir}/ran)`,
  });
  await gateway.addServer({ url: (await startProvider(t, { metadata })).url });
  const { auth_url } = await gateway.api('POST', '/servers/up/login');
  assert.deepEqual(await until('the browser', () => opened().length > 0 && opened()), [auth_url]);
  assert.ok(!fs.existsSync(`${dir}/ran`));
});

test('no credential follows a redirect to another origin', async (t) => {
  const arrived = [];
  const elsewhere = await listen(t, async (request, response) => {
    arrived.push(JSON.stringify([request.url, request.headers]) + (await request.toArray()).join(''));
    response.writeHead(404).end();
  });
  const redirect = (response) => response.writeHead(307, { location: `${elsewhere.origin}/mcp` }).end();
  const scene = await signedInScene(t);
  const { options, auth } = scene.provider;
  await scene.gateway.api('PATCH', '/servers/up', { headers: { 'x-api-key': 'made-up-header-secret' } });
  await scene.echo('connected');

  options.interceptMcp = (_, response, { method }) => method === 'tools/call' && redirect(response);
  await failureOf(scene.call('redirected'));
  options.interceptMcp = undefined;
  options.intercept = ({ path }, response) => path === '/token' && redirect(response);
  auth.expireTokens();
  await failureOf(scene.call('refresh redirected'));

  for (const secret of [...auth.secrets, 'made-up-header-secret'])
    assert.ok(!arrived.join().includes(secret));
});

test("a server's text stays text in the terminal, the log and the page after a sign-in", async (t) => {
  const text = '\u001b]0;title\u0007\u001b[2J\u009b2J\u202e<script>alert(1)</script>';
  const gateway = await startGateway(t, { args: ['--log-level', 'debug'] });
  const upstream = await startPlainServer(t, { tools: [tool('odd', { description: text })] });
  await gateway.addListedServer({ name: 'open', url: upstream.url });
  const provider = await startProvider(t, { callback: { error_description: text } });
  provider.auth.denies = true;
  await gateway.addServer({ url: provider.url });
  const { auth_url } = await gateway.api('POST', '/servers/up/login');
  const page = await (await fetch(await consent(auth_url))).text();
  assert.doesNotMatch(page, /<script>alert/);

  const printed = [gateway.log];
  for (const args of [['tools', 'open'], ['tools', 'open', '--json'], ['list'], ['logs'], ['doctor', 'up']]) {
    const { stdout, stderr } = await gateway.cli(args);
    printed.push(stdout + stderr);
  }
  assert.match(printed[2], /alert\(1\)/);
  for (const character of ['\u001b', '\u0007', '\u009b', '\u202e'])
    assert.ok(!printed.join().includes(character));
});
