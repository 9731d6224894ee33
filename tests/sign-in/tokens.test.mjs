import assert from 'node:assert/strict';
import { test } from 'node:test';
import { listen, sendJson, textOf, tool, until } from '../support/index.mjs';
import { answering, runAll, startStage, together } from './scene.mjs';

test('reading token replies', together, async (t) => {
  const scene = await startStage(t);
  const lasting = async (t, quirks) => (await scene(t, quirks)).assertLasts();
  const failingExchange = async (t, intercept) => {
    const s = await scene(t, { intercept });
    const page = await fetch((await s.login()).auth_url);
    assert.deepEqual([page.status, (await s.status()).oauth_authenticated], [400, false]);
    return page.text();
  };

  await runAll(t, {
    async 'expires-in-text'(t) {
      const s = await lasting(t, { token: { expires_in: '86400' } });
      assert.equal(Math.round((Date.parse((await s.status()).expires_at) - Date.now()) / 3_600_000), 24);
    },
    async 'expires-in-missing'(t) {
      const s = await lasting(t, { token: { expires_in: undefined } });
      assert.deepEqual([(await s.status()).expires_at, s.auth.refreshes.length], [null, 2]);
    },
    'lower-case-bearer': async (t) => void (await lasting(t, { token: { token_type: 'bearer' } })),
    async 'form-encoded-token'(t) {
      const s = await lasting(t, {
        sendToken: (response, reply) => response.end(`${new URLSearchParams(reply)}`),
      });
      assert.equal(s.auth.requests.at(-1).headers.accept, 'application/json');
    },
    async 'token-201'(t) {
      const s = await lasting(t, { sendToken: (response, reply) => sendJson(response, 201, reply) });
      const logs = JSON.stringify(await scene.gateway.api('GET', '/logs')) + scene.gateway.log;
      assert.ok(s.auth.secrets.every((secret) => !logs.includes(secret)));
    },
    async 'error-with-200'(t) {
      for (const refusal of [{ error: 'bad_refresh_token' }, { ok: false, error: 'invalid_refresh_token' }]) {
        const s = await lasting(t, { refusalStatus: 200, refusal });
        const { call, link } = await s.hold('again');
        await fetch(link);
        assert.equal(textOf(await call), 'again');
      }
    },
    async 'nested-token'(t) {
      const s = await lasting(t, {
        token: (reply) => ({ ok: true, authed_user: { ...reply, scope: 'read,chat' } }),
      });
      assert.deepEqual((await s.status()).scopes, ['read', 'chat']);
    },
    async 'refresh-token-not-repeated'(t) {
      const s = await lasting(t, { rotates: false });
      assert.equal(new Set(s.auth.refreshes.map((params) => params.refresh_token)).size, 1);
    },
    async 'a web page or garbage is named as such'(t) {
      assert.match(
        await failingExchange(t, answering('/token', 200, '<html>Log in</html>')),
        /with a web page/,
      );
      assert.match(await failingExchange(t, answering('/token', 200, '\u0000\u0001{')), /not a JSON object/);
    },
    async 'an endless reply is cut off at the limit'(t) {
      const pour = (response) => response.write(' '.repeat(65_536), (error) => error || pour(response));
      const intercept = ({ path }, response) => path === '/token' && (pour(response), true);
      assert.match(await failingExchange(t, intercept), /larger than the limit of 1048576 bytes/);
    },
    async 'a code does not follow a redirect to another origin'(t) {
      let visits = 0;
      const other = await listen(t, (_, response) => response.end(`${++visits}`));
      await failingExchange(t, answering('/token', 307, '', { location: `${other.origin}/token` }));
      assert.equal(visits, 0);
    },
    async 'a token that the provider quotes in its error is hidden'(t) {
      const s = await (await scene(t)).signIn();
      s.provider.options.refusal = { error_description: `${s.auth.grants[0].refreshToken} is revoked` };
      await s.hold();
      assert.match((await s.status()).problem.message, /\[secret\] is revoked/);
    },
  });
});

test('keeping a grant', together, async (t) => {
  const scene = await startStage(t);

  await runAll(t, {
    async 'crowd-refresh'(t) {
      const s = await (await scene(t)).signIn();
      s.auth.expireTokens();
      await Promise.all(Array.from({ length: 20 }, (_, i) => s.assertWorks(`call ${i}`)));
      assert.deepEqual([s.auth.refreshes.length, s.prompts.length], [1, 0]);
    },
    async 'provider-outage'(t) {
      const s = await (await scene(t)).signIn();
      s.auth.expireTokens();
      await s.auth.http.down();
      assert.match(textOf(await s.call('during')), /unreachable/);
      const { oauth_authenticated, problem } = await s.status();
      assert.deepEqual([oauth_authenticated, /unreachable/.test(problem.message)], [true, true]);
      assert.equal((await s.api('GET', '')).status, 'unreachable');
      await s.auth.http.up();
      await s.assertWorks('after');
      assert.deepEqual([s.prompts.length, s.ran], [0, ['after']]);
    },
    async 'provider-outage is one, whatever its body says'(t) {
      const s = await (await scene(t)).signIn();
      s.auth.expireTokens();
      s.provider.options.intercept = answering(
        '/token',
        503,
        { error: 'invalid_grant' },
        { 'retry-after': '60' },
      );
      assert.ok((await s.call()).isError);
      assert.deepEqual(
        [(await s.status()).oauth_authenticated, s.auth.refreshes.length, s.prompts.length],
        [true, 1, 0],
      );
    },
    async 'provider-outage at the exchange leaves the sign-in open'(t) {
      const s = await scene(t, { intercept: answering('/token', 502, '') });
      const page = await fetch((await s.login()).auth_url);
      assert.equal(page.status, 400);
      delete s.provider.options.intercept;
      assert.equal((await fetch(page.url)).status, 200);
    },
    async 'killed-after-rotation'(t) {
      const alone = await startStage(t);
      const s = await (await alone(t)).assertLasts();
      await alone.gateway.restart('SIGKILL');
      s.client = alone.gateway.connect();
      s.auth.expireTokens();
      await s.assertWorks();
    },
    async 'killed-after-rotation: a shutdown waits for the refresh'(t) {
      const alone = await startStage(t);
      const s = await (await alone(t)).signIn();
      const rotated = Promise.withResolvers();
      s.provider.options.sendToken = (response, reply) =>
        rotated.resolve(() => sendJson(response, 200, reply));
      s.auth.expireTokens();
      s.call().catch(() => {});
      const answer = await rotated.promise;
      delete s.provider.options.sendToken;
      const stopped = alone.gateway.stop();
      await until('the port to close', () =>
        fetch(alone.gateway.url).then(
          () => false,
          () => true,
        ),
      );
      answer();
      await stopped;
      await alone.gateway.start();
      s.client = alone.gateway.connect();
      await s.assertWorks();
      assert.equal(s.auth.refreshes.length, 1);
    },
    async 'refresh-resource'(t) {
      const s = await (await scene(t)).signIn();
      s.provider.options.resourceMetadata = { resource: s.provider.origin };
      s.auth.expireTokens();
      await s.assertWorks();
      assert.equal(s.auth.refreshes[0].resource, s.provider.url);
    },
    async 'sleep-wake: a refresh that loses its connection is tried again within the call'(t) {
      const s = await (await scene(t)).signIn();
      s.provider.options.intercept = (_, response) => s.auth.refreshes.length === 1 && response.destroy();
      s.auth.expireTokens();
      await s.assertWorks();
      assert.equal(s.auth.refreshes.length, 2);
    },
    async 'clock-skew: a lifetime below the margin causes no refresh at each call'(t) {
      const s = await (
        await scene(t, { token: { expires_in: 600 } }, { oauth: { refresh_skew_seconds: 3600 } })
      ).signIn();
      for (const message of ['a', 'b']) await s.assertWorks(message);
      assert.equal(s.auth.refreshes.length, 0);
    },
    async 'auth-error-as-result'(t) {
      const expired = { isError: true, content: [{ type: 'text', text: 'The token has expired' }] };
      const s = await (await scene(t, { tools: [tool('echo', { run: () => expired })] })).signIn();
      assert.deepEqual(await s.call(), expired);
      assert.deepEqual([s.ran.length, s.auth.refreshes.length, s.prompts.length], [1, 0, 0]);
    },
    async 'a grant that dies while idle is reported once and quietly, and a login takes up its link'(t) {
      const s = await (await scene(t, { token: { expires_in: 2 } })).signIn();
      await until('a refresh that no call asked for', () => s.auth.refreshes.length > 0);
      s.auth.revokeGrants();
      const { auth_url } = await s.next('oauth_required');
      assert.equal((await s.status()).sign_in.reason, 'lapsed');
      assert.equal((await s.api('GET', '')).status, 'needs_sign_in');
      assert.equal((await s.login()).auth_url, auth_url);
      await fetch(auth_url);
      await s.assertWorks();
      assert.equal(s.prompts.length, 1);
    },
    async 'signing out revokes the grant'(t) {
      const s = await (await scene(t)).signIn();
      assert.match((await s.api('POST', '/logout')).message, /revoked/);
      assert.deepEqual([s.auth.grants, (await s.status()).state], [[], 'signed_out']);
    },
    async 'signing out works while the provider is down, and says what is left'(t) {
      const s = await (await scene(t)).signIn();
      await s.auth.http.down();
      assert.match((await s.api('POST', '/logout')).message, /did not confirm/);
      assert.equal((await s.status()).oauth_authenticated, false);
    },
    async 'removing a server revokes its grant'(t) {
      const s = await (await scene(t)).signIn();
      await s.api('DELETE', '');
      await until('the revocation', () => s.auth.grants.length === 0);
    },
  });
});
