import assert from 'node:assert/strict';
import { test } from 'node:test';
import { consent, textOf, tool, track, until } from '../support/index.mjs';
import { Scene, paramOf, runAll, startStage, together } from './scene.mjs';

const scopeOfTool = {
  tools: [tool('echo'), tool('write'), tool('admin')],
  requiredScope: (name) => name !== 'echo' && name,
};

test('asking the person', together, async (t) => {
  const scene = await startStage(t);
  const { gateway } = scene;
  const linkFor = async (t, quirks, oauth) => (await (await scene(t, quirks, { oauth })).login()).auth_url;
  const heldCalls = async (s) =>
    (await gateway.api('GET', '/held-calls')).held_calls.filter((call) => call.server_id === s.id);

  await runAll(t, {
    async 'offline-access'(t) {
      const listing = (scopes_supported) => linkFor(t, { metadata: { scopes_supported } });
      assert.equal(paramOf(await listing(['read', 'offline_access']), 'scope'), 'read offline_access');
      assert.equal(paramOf(await listing(['read']), 'scope'), 'read');
    },
    async 'prompt-consent'(t) {
      const openId = () => ({ metadata: { scopes_supported: ['openid', 'offline_access'] } });
      assert.equal(paramOf(await linkFor(t, openId()), 'prompt'), 'consent');
      assert.equal(paramOf(await linkFor(t, openId(), { prompt_consent: false }), 'prompt'), null);
      assert.equal(paramOf(await linkFor(t, {}), 'prompt'), null);
      assert.equal(paramOf(await linkFor(t, {}, { prompt_consent: true }), 'prompt'), 'consent');
    },
    async 'google-offline'(t) {
      const link = await linkFor(
        t,
        {},
        { extra_params: { access_type: 'offline', code_challenge_method: 'plain' } },
      );
      assert.equal(paramOf(link, 'access_type'), 'offline');
      assert.deepEqual(new URL(link).searchParams.getAll('code_challenge_method'), ['S256']);
    },
    async 'resource-rejected'(t) {
      const callback = ({ state }) => ({
        state,
        error: 'invalid_request',
        error_description: 'AADSTS9010010: no',
      });
      const s = await scene(t, { callback });
      assert.match(await (await fetch((await s.login()).auth_url)).text(), /oauth\.omit_resource/);
      delete s.provider.options.callback;
      await s.api('PATCH', '', { oauth: { omit_resource: true } });
      assert.equal((await s.assertLasts()).auth.grants[0].resource, undefined);
      assert.equal(paramOf(await linkFor(t, {}, { resource: 'api://files' }), 'resource'), 'api://files');
    },
    async 'scope-selection'(t) {
      const naming = () => ({ challenge: () => 'Bearer scope="asked"' });
      const silent = {
        resourceMetadata: { scopes_supported: undefined },
        metadata: { scopes_supported: ['all'] },
      };
      assert.equal(paramOf(await linkFor(t, naming(), { scopes: ['mine'] }), 'scope'), 'mine');
      assert.equal(paramOf(await linkFor(t, naming()), 'scope'), 'asked');
      assert.equal(paramOf(await linkFor(t, {}), 'scope'), 'read');
      assert.equal(paramOf(await linkFor(t, silent), 'scope'), null);
    },
    async 'scope-step-up adds to the scopes held, while other tools go on working'(t) {
      const s = await (await scene(t, { ...scopeOfTool })).signIn();
      for (const name of ['write', 'admin']) {
        const call = s.call(name, { tool: name });
        const { auth_url } = await s.next('oauth_required');
        await s.assertWorks('meanwhile');
        await fetch(auth_url);
        assert.equal(textOf(await call), name);
      }
      assert.deepEqual((await s.status()).scopes, ['read', 'write', 'admin']);
    },
    async 'scope-step-up for two calls at once asks for both scopes'(t) {
      const s = await (await scene(t, { ...scopeOfTool })).signIn();
      const write = s.call('write', { tool: 'write' });
      await s.next('oauth_required');
      const admin = s.call('admin', { tool: 'admin' });
      await fetch((await s.next('oauth_required')).auth_url);
      assert.deepEqual([textOf(await write), textOf(await admin)], ['write', 'admin']);
    },
    async 'scope-step-up that does not help is an error, not a loop'(t) {
      const s = await (await scene(t, { requiredScope: () => 'write' })).signIn();
      const call = s.call();
      const link = new URL((await s.next('oauth_required')).auth_url);
      link.searchParams.set('scope', 'read');
      await fetch(link);
      assert.ok((await call).isError);
      assert.deepEqual([s.prompts.length, s.ran], [1, []]);
    },
    async 'iss-missing'(t) {
      const promised = { authorization_response_iss_parameter_supported: true };
      const outcome = async (metadata, iss) => {
        const s = await scene(t, {
          metadata,
          callback: (answer) => ({ ...answer, ...(iss && { iss: iss(s.auth.issuer) }) }),
        });
        const { status } = await fetch((await s.login()).auth_url);
        return [status, s.auth.paramsAt('/token').length];
      };
      assert.deepEqual(await outcome(promised, (issuer) => issuer), [200, 1]);
      assert.deepEqual(await outcome(promised), [400, 0]);
      assert.deepEqual(await outcome({}, (issuer) => `${issuer}/`), [400, 0]);
    },
    async 'consent-denied'(t) {
      const s = await (await scene(t)).signIn();
      s.auth.denies = true;
      const { call, link } = await s.hold();
      await fetch(link);
      assert.match(textOf(await call), /denied/);
      assert.match((await s.next('sign_in_failed')).message, /denied/);
      assert.deepEqual([s.prompts.length, s.ran, (await s.status()).state], [1, [], 'signed_out']);
    },
    async 'a provider’s error is shown as text'(t) {
      const callback = ({ state }) => ({ state, error: 'bad', error_description: '<img src=x>' });
      assert.match(await (await fetch(await linkFor(t, { callback }))).text(), /&lt;img src=x&gt;/);
    },
    async 'stale-callback'(t) {
      const s = await scene(t);
      const old = await consent((await s.login()).auth_url);
      await s.api('DELETE', '/login');
      const live = await consent((await s.login()).auth_url);
      const statuses = [];
      for (const address of [old, live, live]) statuses.push((await fetch(address)).status);
      assert.deepEqual(statuses, [400, 200, 400]);
      assert.equal(s.auth.paramsAt('/token').length, 1);
    },
    async 'crowd-sign-in'(t) {
      const s = await (await scene(t)).signIn();
      s.auth.revokeGrants();
      const messages = Array.from({ length: 20 }, (_, i) => `call ${i}`);
      const calls = Promise.all(messages.map((message) => s.call(message)));
      await until('all to be held', async () => (await heldCalls(s)).length === messages.length);
      await fetch((await s.next('oauth_required')).auth_url);
      assert.deepEqual((await calls).map(textOf), messages);
      assert.deepEqual([s.prompts.length, s.ran.sort()], [1, messages.sort()]);
    },
    async 'slow-sign-in'(t) {
      const s = await scene(t);
      await gateway.untilServer(s.name, (server) => server.status === 'needs_sign_in');
      const { auth_url } = await s.login();
      const client = await gateway.connect();
      let isAnnounced = false;
      client.fallbackNotificationHandler = async ({ method }) =>
        (isAnnounced ||= method.endsWith('tools/list_changed'));
      const offers = async (name) =>
        (await client.listTools()).tools.some((found) => found.name === `${s.name}__${name}`);
      assert.ok(await offers('sign_in'));
      await fetch(auth_url);
      await until('the tools to be announced', async () => isAnnounced && (await offers('echo')));
    },
    async 'abandoned-call'(t) {
      const s = await (await scene(t)).signIn();
      const abort = new AbortController();
      const { call, link } = await s.hold('abandoned', { signal: abort.signal });
      abort.abort();
      await assert.rejects(call);
      await until('the hold to end', async () => (await heldCalls(s)).length === 0);
      await fetch(link);
      await s.assertWorks('next');
      assert.deepEqual([s.prompts.length, s.ran], [1, ['next']]);
    },
    async 'two-accounts'(t) {
      const first = await (await scene(t)).signIn();
      const second = await new Scene(gateway, first.provider).add();
      first.auth.account = 'bob';
      await second.signIn();
      first.auth.account = 'cat';
      await first.signIn({ user: 'work' });
      const client = await gateway.connect({ key: (await gateway.createKey({ user: 'work' })).token });
      const who = [[first], [second], [first, client]].map(([s, client]) =>
        s.call('', { tool: 'whoami', client }),
      );
      assert.deepEqual((await Promise.all(who)).map(textOf), ['ann', 'bob', 'cat']);
    },
    async 'a call joins a sign-in that the person began'(t) {
      const s = await (await scene(t)).signIn();
      const { auth_url, correlation_id } = await s.login();
      s.auth.revokeGrants();
      const call = track(s.call('joined'));
      const required = await s.next('oauth_required');
      assert.deepEqual([required.auth_url, required.correlation_id], [auth_url, correlation_id]);
      const { data } = await s.next('elicitation');
      assert.deepEqual([data.auth_url, data.tool_name, data.requires_reauth], [auth_url, 'echo', true]);
      await fetch(auth_url);
      await gateway.events.next(
        'oauth_connection_resolved',
        (event) => event.correlation_id === correlation_id,
      );
      assert.equal(textOf(await call), 'joined');
    },
  });
});
