// All that can happen to a call while it is held. It either runs once, as things now stand, or never.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { failureOf, signedInScene, startProvider, textOf, track, until } from '../support/index.mjs';

const api = (method, route, body) => (scene) => scene.gateway.api(method, route, body);
const setRule = (action) => api('PATCH', '/agents/tests', { tool_rules: [{ match: 'up__echo', action }] });

/** Consents too late, and makes sure that this sends nothing to the server. */
async function assertNeverRuns(scene, held) {
  await scene.untilHeld(0);
  await fetch(held.link);
  await scene.gateway.stop();
  assert.deepEqual(scene.ran(), []);
}

const endings = {
  'its server is removed': api('DELETE', '/servers/up'),
  'its server is disabled': api('PATCH', '/servers/up', { is_enabled: false }),
  'its server is quarantined': api('PATCH', '/servers/up', { quarantined: true }),
  'its tool is switched off': api('PATCH', '/servers/up', { disabled_tools: ['echo'] }),
  'its key is revoked': ({ gateway, key }) => gateway.api('DELETE', `/keys/${key.id}`),
  'its agent is removed': api('DELETE', '/agents/tests'),
  'its agent loses the server': api('PATCH', '/agents/tests', { mcp_servers: [] }),
  'a rule denies its tool': setRule('deny'),
  'the gateway is switched off': api('PATCH', '/settings', { enabled: false }),
  'the sign-in is cancelled': api('DELETE', '/servers/up/login'),
  'its user signs out': api('POST', '/servers/up/logout'),
  'the person dismisses it': async (scene) =>
    scene.gateway.api('DELETE', `/held-calls/${(await scene.untilHeld(1))[0].id}`),
};

describe('a held call', { concurrency: 3 }, () => {
  for (const [what, happen] of Object.entries(endings)) {
    test(`is answered, and never runs, when ${what}`, async (t) => {
      const scene = await signedInScene(t);
      const held = await scene.hold('never');
      await happen(scene);
      assert.doesNotMatch(await failureOf(held.result), /Request timed out/);
      await assertNeverRuns(scene, held);
    });
  }

  test('never runs once its client has cancelled it', async (t) => {
    const scene = await signedInScene(t);
    const cancel = new AbortController();
    const held = await scene.hold('never', { signal: cancel.signal });
    cancel.abort();
    await assertNeverRuns(scene, held);
  });

  test('never runs once its client has left', async (t) => {
    const scene = await signedInScene(t);
    const held = await scene.hold('never');
    await scene.client.close();
    await assertNeverRuns(scene, held);
  });

  test('never runs once its stdio client has been killed', async (t) => {
    const scene = await signedInScene(t);
    scene.client = await scene.gateway.connectStdio();
    const held = await scene.hold('never');
    process.kill(scene.client.transport.pid, 'SIGKILL');
    await assertNeverRuns(scene, held);
  });

  test('gives the link when its hold ends, and the link then serves the next call', async (t) => {
    const scene = await signedInScene(t, { key: { hold_seconds: 1 } });
    scene.provider.auth.revokeGrants();
    const told = await failureOf(scene.call('too late'));
    const { auth_url } = await scene.gateway.events.next('oauth_required');
    assert.ok(told.includes(auth_url), told);
    await fetch(auth_url);
    assert.equal(await scene.echo('next'), 'next');
    assert.deepEqual(scene.ran(), ['next']);
  });

  test('is not sent to another URL that its server is given', async (t) => {
    const scene = await signedInScene(t);
    const other = await startProvider(t);
    const held = await scene.hold('for the old server');
    await scene.gateway.api('PATCH', '/servers/up', { url: other.url });
    await failureOf(held.result);
    await scene.gateway.signIn();
    await assertNeverRuns(scene, held);
    assert.deepEqual(other.calls, []);
  });

  test('keeps waiting when its server is renamed, or when someone else signs in', async (t) => {
    const scene = await signedInScene(t);
    const held = await scene.hold('patient');
    await scene.gateway.signIn('up', { user: 'someone-else' });
    await scene.gateway.api('PATCH', '/servers/up', { name: 'renamed' });
    await scene.untilHeld(1);
    await fetch(held.link);
    assert.equal(textOf(await held.result), 'patient');
    assert.deepEqual(scene.ran(), ['patient']);
  });

  test('needs the approval that a new rule asks for', async (t) => {
    const scene = await signedInScene(t);
    const held = await scene.hold('approved');
    await setRule('ask')(scene);
    await fetch(held.link);
    const { id } = await until(
      'the question',
      async () => (await api('GET', '/approvals')(scene)).approvals[0],
    );
    assert.deepEqual(scene.ran(), []);
    await scene.gateway.api('POST', `/approvals/${id}`, { decision: 'allow' });
    assert.equal(textOf(await held.result), 'approved');
  });

  test('keeps waiting when the call that caused the prompt is cancelled', async (t) => {
    const scene = await signedInScene(t);
    const cancel = new AbortController();
    const first = await scene.hold('first', { signal: cancel.signal });
    const second = track(scene.call('second'));
    await scene.untilHeld(2);
    cancel.abort();
    await scene.untilHeld(1);
    await fetch(first.link);
    assert.equal(textOf(await second), 'second');
    assert.deepEqual(scene.ran(), ['second']);
  });
});
