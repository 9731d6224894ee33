// A client that declares URL elicitation is given the sign-in link itself.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { WireClient, connectClient } from '../protocol/peers/clients.mjs';
import { signedInScene, textOf, until } from '../support/index.mjs';

for (const modern of [false, true]) {
  test(`a ${modern ? 'modern' : 'legacy'} client opens the link from its chat, and the call runs`, async (t) => {
    const scene = await signedInScene(t);
    const client = await connectClient(scene.gateway, { modern, onAsk: ({ url }) => fetch(url) });
    scene.provider.auth.revokeGrants();

    assert.equal(await client.call('up__echo', 'hello'), 'hello');
    assert.deepEqual([scene.ran(), client.asked.length], [['hello'], 1]);
    if (modern) return;
    const done = await until('the notice', () => client.notified('elicitation/complete')[0]);
    assert.equal(done.elicitationId, client.asked[0].elicitationId);
  });
}

test("a modern client's link has the id that Codex needs, and declining it leaves the call held", async (t) => {
  const scene = await signedInScene(t);
  const wire = await WireClient.to(scene.gateway);
  const call = async (more) => {
    const params = { name: 'up__echo', arguments: { message: 'hello' }, ...more };
    return (await wire.modern('tools/call', params, { capabilities: { elicitation: { url: {} } } })).reply
      .result;
  };
  scene.provider.auth.revokeGrants();

  const { inputRequests, requestState } = await call();
  const [[key, { params }]] = Object.entries(inputRequests);
  assert.equal(typeof params.elicitationId, 'string');

  const retried = call({ requestState, inputResponses: { [key]: { action: 'decline' } } });
  await scene.untilHeld(1);
  assert.deepEqual(scene.ran(), []);
  await fetch(params.url);
  assert.equal(textOf(await retried), 'hello');
  assert.deepEqual(scene.ran(), ['hello']);
});

test('a client that is showing the link goes on when the person signs in by another way', async (t) => {
  const scene = await signedInScene(t);
  const client = await connectClient(scene.gateway, { modern: false, onAsk: () => new Promise(() => {}) });
  scene.provider.auth.revokeGrants();
  const result = client.call('up__echo', 'hello');
  await until('the question', () => client.asked.length);
  await fetch((await scene.gateway.api('POST', '/servers/up/login', { redirect: 'localhost' })).auth_url);
  assert.equal(await result, 'hello');
});

test('a modern client that comes back after the hold would have ended gets its result', async (t) => {
  const scene = await signedInScene(t);
  const { token: key } = await scene.gateway.createKey({ hold_seconds: 2 });
  const client = await scene.gateway.connect({
    key,
    modern: true,
    capabilities: { elicitation: { url: {} } },
    prepare: (client) =>
      client.setRequestHandler('elicitation/create', async ({ params }) => {
        const [{ ends_at }] = await scene.untilHeld(1);
        await until("the hold's end", () => Date.now() > Date.parse(ends_at));
        await fetch(params.url);
        return { action: 'accept' };
      }),
  });
  scene.provider.auth.revokeGrants();
  assert.equal(textOf(await client.callTool({ name: 'up__echo', arguments: { message: 'late' } })), 'late');
});
