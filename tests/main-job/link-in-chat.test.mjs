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
