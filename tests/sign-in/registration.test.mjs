import assert from 'node:assert/strict';
import { test } from 'node:test';
import { closedPort, listen, textOf } from '../support/index.mjs';
import { answering, paramOf, runAll, startStage, together } from './scene.mjs';

const own = { client_id: 'mine', client_secret: 'a secret:with&signs' };
const hostIs = (host) => (uri) => new URL(uri).hostname === host;
const redirectsOffered = (s) => s.auth.paramsAt('/register').flatMap((asked) => asked.redirect_uris);

test('becoming a client of the provider', together, async (t) => {
  const scene = await startStage(t);
  const lasting = async (t, quirks, server) => (await scene(t, quirks, server)).assertLasts();

  await runAll(t, {
    async 'registration-nulls'(t) {
      await lasting(t, {
        registration: { contacts: null, client_uri: '', grant_types: null, client_secret: null },
      });
    },
    async 'secret-for-public-client'(t) {
      const s = await lasting(t, {
        registration: { client_secret: 'given', token_endpoint_auth_method: undefined },
      });
      assert.ok(s.auth.paramsAt('/token').every((params) => params.client_secret === 'given'));
    },
    async 'secret-for-public-client, with Basic named'(t) {
      const registration = { client_secret: 'given', token_endpoint_auth_method: 'client_secret_basic' };
      const s = await lasting(t, { registration });
      assert.ok(s.auth.paramsAt('/token').every((params) => !params.client_secret));
    },
    async 'only-localhost'(t) {
      await lasting(t, { allowsRedirect: hostIs('localhost') });
    },
    async 'only-localhost, by a firewall'(t) {
      const block = answering('/register', 403, '<html>Request blocked</html>');
      await lasting(t, {
        intercept: (seen, response) =>
          `${seen.params.redirect_uris}`.includes('127.0') && block(seen, response),
      });
    },
    async 'only-127'(t) {
      assert.equal(redirectsOffered(await lasting(t, { allowsRedirect: hostIs('127.0.0.1') })).length, 1);
    },
    async 'the host of the redirect is a setting'(t) {
      const s = await lasting(t, {}, { oauth: { redirect: 'localhost' } });
      assert.deepEqual(redirectsOffered(s), [`http://localhost:${scene.gateway.port}/oauth/callback`]);
    },
    async 'custom-scheme-refused'(t) {
      const s = await scene(t, { allowsRedirect: (uri) => uri.startsWith('http') });
      await s.signIn({ redirect: 'deep_link' });
      await s.signIn({ redirect: 'deep_link' });
      assert.deepEqual(redirectsOffered(s), [
        'holdgate://oauth/callback',
        `${scene.gateway.url}/oauth/callback`,
      ]);
      assert.equal(s.auth.paramsAt('/register')[0].application_type, 'native');
    },
    async 'client-allow-list'(t) {
      const s = await scene(t, { intercept: answering('/register', 403, 'Forbidden') });
      const { details, suggestion } = await s.refusal('oauth_client_id_required');
      assert.deepEqual(details.dcr_status, {
        attempted: true,
        success: false,
        status_code: 403,
        error: 'Forbidden',
      });
      assert.match(suggestion, /oauth\.client_id/);
      assert.deepEqual(
        s.auth.paramsAt('/register').map((asked) => asked.client_name),
        ['Holdgate'],
      );
    },
    async 'no-registration'(t) {
      const s = await scene(t, { metadata: { registration_endpoint: undefined }, clients: [own] });
      const { suggestion } = await s.refusal('oauth_client_id_required');
      assert.ok(suggestion.includes(`${scene.gateway.url}/oauth/callback`), suggestion);
      await s.api('PATCH', '', { oauth: own });
      await s.assertLasts();
    },
    async 'a secret goes by Basic where the provider takes nothing else'(t) {
      const metadata = { token_endpoint_auth_methods_supported: ['client_secret_basic'] };
      const s = await lasting(t, { metadata, clients: [own] }, { oauth: own });
      assert.ok(s.auth.paramsAt('/token').every((params) => !params.client_secret));
    },
    async 'a rotated secret is used by the grant that there is'(t) {
      const s = await lasting(t, { clients: [{ ...own }] }, { oauth: own });
      s.auth.clients.get('mine').client_secret = 'rotated';
      await s.api('PATCH', '', { oauth: { client_secret: 'rotated' } });
      s.auth.expireTokens();
      await s.assertWorks();
    },
    async 'a scope that the registration refuses is left out of it'(t) {
      const refuse = answering('/register', 400, {
        error: 'invalid_client_metadata',
        error_description: 'bad scope',
      });
      const s = await lasting(t, {
        intercept: (seen, response) => seen.params.scope && refuse(seen, response),
      });
      assert.deepEqual(s.auth.grants[0].scopes, ['read']);
    },
    async 'forgotten-client, found by a refresh'(t) {
      const s = await (await scene(t)).signIn();
      s.auth.clients.clear();
      const { call, link } = await s.hold('kept');
      await fetch(link);
      assert.equal(textOf(await call), 'kept');
    },
    async 'forgotten-client, found by the exchange, is registered anew once'(t) {
      const s = await (await scene(t)).signIn();
      const { call, link } = await s.hold('lost');
      s.provider.options.intercept = answering('/token', 401, { error: 'invalid_client' });
      assert.match(await (await fetch(link)).text(), /Try again<\/a>/);
      const second = (await s.next('oauth_required')).auth_url;
      assert.notEqual(paramOf(second, 'client_id'), paramOf(link, 'client_id'));
      await fetch(second);
      assert.match(textOf(await call), /invalid_client/);
      assert.equal(s.auth.paramsAt('/register').length, 2);
    },
    async 'forgotten-client, whose page never calls back, is replaced after a hold has run out'(t) {
      const s = await (await scene(t)).signIn();
      const key = (await scene.gateway.createKey({ hold_seconds: 2 })).token;
      const { call, link } = await s.hold('first', { client: await scene.gateway.connect({ key }) });
      s.auth.clients.clear();
      assert.equal((await fetch(link)).status, 422);
      assert.ok((await call).isError);
      const again = await s.hold('second');
      await fetch(again.link);
      assert.equal(textOf(await again.call), 'second');
    },
    async 'forgotten-client never discards one that the person typed in'(t) {
      const s = await (await scene(t, { clients: [own] }, { oauth: own })).signIn();
      s.auth.clients.clear();
      assert.equal(paramOf((await s.hold()).link, 'client_id'), 'mine');
      assert.deepEqual(s.auth.paramsAt('/register'), []);
    },
    async 'client-secret-expired'(t) {
      for (const [client_secret_expires_at, registrations] of [
        [1, 2],
        [0, 1],
      ]) {
        const s = await scene(t, { registration: { client_secret: 'given', client_secret_expires_at } });
        await (await s.signIn()).signIn();
        assert.equal(s.auth.clients.size, registrations);
      }
    },
    async 'callback-port-changed: a fixed port is opened, or reported as busy'(t) {
      const busy = await listen(t);
      const redirect_uri = `http://127.0.0.1:${busy.port}/back`;
      const s = await scene(
        t,
        { clients: [{ ...own, redirect_uris: [redirect_uri] }] },
        { oauth: { ...own, redirect_uri } },
      );
      assert.match((await s.refusal('oauth_flow_failed')).message, new RegExp(`port ${busy.port} `));
      await busy.down();
      await s.assertLasts();
    },
    async 'callback-port-changed: a gateway on another port registers anew'(t) {
      const alone = await startStage(t);
      const s = await (await alone(t)).signIn();
      await alone.gateway.restart();
      await s.signIn();
      assert.equal(s.auth.clients.size, 1);
      alone.gateway.port = await closedPort();
      await alone.gateway.restart();
      await s.signIn();
      assert.equal(s.auth.clients.size, 2);
    },
    async 'a client ID metadata document is used where the provider takes one'(t) {
      const alone = await startStage(t);
      const client_id = 'https://app.example/client.json';
      await alone.gateway.api('PATCH', '/settings', { client_metadata_url: client_id });
      const metadata = { client_id_metadata_document_supported: true };
      const s = await (await alone(t, { metadata, clients: [{ client_id }] })).assertLasts();
      assert.deepEqual(s.auth.paramsAt('/register'), []);
      assert.notEqual(paramOf((await (await alone(t)).login()).auth_url, 'client_id'), client_id);
    },
    async 'a client is never shown to another issuer'(t) {
      const other = await scene(t);
      const [registered, typed] = [await scene(t), await scene(t, { clients: [own] }, { oauth: own })];
      for (const s of [registered, typed]) {
        await s.signIn();
        s.provider.options.resourceMetadata = { authorization_servers: [other.auth.issuer] };
      }
      assert.ok(other.auth.clients.has(paramOf((await registered.login()).auth_url, 'client_id')));
      assert.match((await typed.refusal('oauth_client_id_required')).message, /belongs to/);
    },
  });
});
