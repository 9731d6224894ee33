import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startGateway, textOf, track, until } from '../support/index.mjs';
import { signInByForm, startRealPeers } from './real-peers.mjs';

const ways = {
  HTTP: (gateway) => gateway.connect(),
  stdio: (gateway) => gateway.connectStdio(['--agent', 'editor']),
};

for (const [way, connect] of Object.entries(ways)) {
  test(`over ${way}, a call is held through a sign-in at oidc-provider, and runs once`, async (t) => {
    const peers = await startRealPeers(t);
    const gateway = await startGateway(t);
    await gateway.addServer({ name: 'notes', url: peers.url });
    await gateway.signIn('notes', { browse: signInByForm });
    const client = await connect(gateway);
    const save = async (text) => textOf(await client.callTool({ name: 'notes__save', arguments: { text } }));
    assert.equal(await save('signed in'), 'Saved as note 1.');

    await peers.expireAccessTokens();
    assert.equal(await save('refreshed'), 'Saved as note 2.');
    assert.equal(peers.issued.refresh.length, 2);
    assert.deepEqual(gateway.events.ofType('oauth_required'), []);

    await peers.revokeGrants();
    const held = track(save('held'));
    const prompt = await gateway.events.next('oauth_required');
    assert.equal(prompt.server_name, 'notes');
    assert.ok(!held.settled);
    await signInByForm(prompt.auth_url);

    assert.equal(await held, 'Saved as note 3.');
    await gateway.events.next('oauth_connection_resolved');
    assert.deepEqual(peers.notes, ['signed in', 'refreshed', 'held']);
    assert.equal(gateway.events.ofType('oauth_required').length, 1);

    await gateway.api('POST', '/servers/notes/logout');
    await until(
      'the grant to be revoked',
      async () => !(await peers.isRedeemable(peers.issued.refresh.at(-1))),
    );
  });
}
