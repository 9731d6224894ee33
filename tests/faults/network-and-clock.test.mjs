import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  failureOf,
  scratchDir,
  signedInScene,
  startGateway,
  startPlainServer,
  textOf,
  toolNames,
  track,
  until,
} from '../support/index.mjs';

/** Moves the gateway's wall clock and leaves its monotonic one, as a sleep or a correction does. */
function fakeClock() {
  const file = `${scratchDir()}/offset`;
  const set = (offset) => {
    fs.writeFileSync(`${file}.new`, offset);
    fs.renameSync(`${file}.new`, file);
  };
  set('+0');
  const env = {
    LD_PRELOAD: '/usr/$LIB/faketime/libfaketimeMT.so.1',
    FAKETIME_TIMESTAMP_FILE: file,
    FAKETIME_NO_CACHE: '1',
    FAKETIME_DONT_FAKE_MONOTONIC: '1',
  };
  return { set, env };
}

test('while the network is away calls fail plainly, and when it returns they work with no sign-in', async (t) => {
  const scene = await signedInScene(t);
  const { provider, gateway } = scene;
  await Promise.all([provider.down(), provider.auth.http.down()]);
  assert.match(await failureOf(scene.call('lost')), /\bup\b/);
  assert.ok((await toolNames(scene.client)).includes('up__echo'));

  provider.auth.expireTokens();
  await provider.up();
  await failureOf(scene.call('no refresh'));
  await provider.auth.http.up();
  await until('a call to succeed', async () => (await scene.echo('back')) === 'back');
  assert.deepEqual(scene.ran(), ['back']);
  assert.deepEqual(gateway.events.ofType('oauth_required'), []);
});

test('a call whose reply is lost with the network is not sent again', async (t) => {
  const scene = await signedInScene(t);
  let arrivals = 0;
  scene.provider.options.interceptMcp = (request, _, { method }) =>
    method === 'tools/call' && ++arrivals && request.socket.destroy();
  await failureOf(scene.call('once'));
  assert.equal(arrivals, 1);
  assert.equal((await scene.gateway.api('GET', '/calls')).calls[0].outcome, 'unknown');
});

test('after a sleep, a token that ran out meanwhile is refreshed before it is used', async (t) => {
  const clock = fakeClock();
  const scene = await signedInScene(t, { gateway: { env: clock.env } });
  const { auth, calls } = scene.provider;
  const stale = auth.grants[0].accessToken;
  clock.set('+8h');
  assert.equal(await scene.echo('awake'), 'awake');
  assert.equal(auth.refreshes.length, 1);
  assert.notEqual(calls[0].headers.authorization, `Bearer ${stale}`);

  clock.set('-8h');
  auth.expireTokens();
  assert.equal(await scene.echo('set back'), 'set back');
  assert.equal(auth.refreshes.length, 2);
});

test('a call that was held when the machine went to sleep does not run when it wakes', async (t) => {
  const clock = fakeClock();
  const scene = await signedInScene(t, { gateway: { env: clock.env } });
  const held = await scene.hold('stale');
  clock.set('+20m');
  await fetch(held.link);
  await failureOf(held.result);
  assert.equal(textOf(await scene.call('fresh')), 'fresh');
  assert.deepEqual(scene.ran(), ['fresh']);
});

/** A call is waiting for a server whose handshake ends only at `release()`. */
async function callToSlowStarter(t, { needsApproval }) {
  const clock = fakeClock();
  const server = await startPlainServer(t);
  const gateway = await startGateway(t, { env: clock.env });
  await gateway.addListedServer({ url: server.url });
  const { token: key } = await gateway.createKey({ hold_seconds: 30 });
  const tool_rules = needsApproval ? [{ match: '*', action: 'ask' }] : [];
  await gateway.api('PATCH', '/agents/tests', { tool_rules });
  await gateway.stop();

  const { promise: released, resolve: release } = Promise.withResolvers();
  let isConnecting = false;
  server.intercept = (_request, _response, message) =>
    message.method === 'initialize' && (isConnecting = true) && released;
  await gateway.start();
  const client = await gateway.connect({ key });
  const call = (message) => client.callTool({ name: 'up__echo', arguments: { message } });
  const result = track(call('first'));
  if (needsApproval) {
    const { id } = await until(
      'the question',
      async () => (await gateway.api('GET', '/approvals')).approvals[0],
    );
    await gateway.api('POST', `/approvals/${id}`, { decision: 'allow' });
  }
  await until('the call to wait for the handshake', async () => {
    const { calls_in_flight } = await gateway.api('GET', '/status');
    const { held_calls } = await gateway.api('GET', '/held-calls');
    return isConnecting && calls_in_flight === 1 && held_calls.length === 0;
  });
  return { clock, server, release, result };
}

for (const [kind, needsApproval, delay] of [
  ['a call whose hold ends', true, '+40'],
  ['a call whose client may give up', false, '+60'],
]) {
  test(`${kind} while its server is still connecting does not run`, async (t) => {
    const { clock, server, release, result } = await callToSlowStarter(t, { needsApproval });
    clock.set(delay);
    release();
    assert.match(await failureOf(result), /not ready before the call's time ran out. It did not run/);
    assert.deepEqual(server.calls, []);
  });
}

test('a short hold does not fail a call that only waits for its server to connect', async (t) => {
  const { clock, release, result } = await callToSlowStarter(t, { needsApproval: false });
  clock.set('+31');
  release();
  assert.equal(textOf(await result), 'first');
});

test('a sign-in link does not outlive its hour by sleeping through it', async (t) => {
  const clock = fakeClock();
  const scene = await signedInScene(t, { gateway: { env: clock.env } });
  const { auth_url } = await scene.gateway.api('POST', '/servers/up/login', { user: 'late' });
  clock.set('+2h');
  assert.equal((await fetch(auth_url)).status, 400);
});
