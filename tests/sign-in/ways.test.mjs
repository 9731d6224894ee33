import assert from 'node:assert/strict';
import { createHash, generateKeyPairSync, verify } from 'node:crypto';
import { test } from 'node:test';
import { connectClient } from '../protocol/peers/clients.mjs';
import { consent, textOf, until } from '../support/index.mjs';
import { paramOf, runAll, startStage, together } from './scene.mjs';

const OUT_OF_BAND = 'urn:ietf:wg:oauth:2.0:oob';

test('each way of signing in', together, async (t) => {
  const scene = await startStage(t);
  const { gateway } = scene;
  const complete = (input, options) => gateway.request('POST', '/oauth/complete', input, options);

  const bySignedJwt =
    (algorithm, digest, ...kind) =>
    async (t) => {
      const { privateKey, publicKey } = generateKeyPairSync(...kind);
      const seen = [];
      const isSigned = ({ client_assertion }) => {
        const [header, claims, signature] = client_assertion.split('.');
        seen.push([header, claims].map((part) => JSON.parse(Buffer.from(part, 'base64url'))));
        const key = { key: publicKey, dsaEncoding: 'ieee-p1363' };
        return verify(digest, Buffer.from(`${header}.${claims}`), key, Buffer.from(signature, 'base64url'));
      };
      const private_key_pem = privateKey.export({ type: 'pkcs8', format: 'pem' });
      const oauth = { grant: 'client_credentials', client_id: 'job', private_key_pem, key_id: 'k1' };
      const s = await scene(t, { clients: [{ client_id: 'job', verify: isSigned }] }, { oauth });
      await gateway.untilServer(s.name);
      s.auth.expireTokens();
      await s.assertWorks();
      const [[header, first], [, second]] = seen;
      assert.deepEqual(
        [header.alg, header.kid, first.sub, first.aud],
        [algorithm, 'k1', 'job', s.auth.issuer],
      );
      assert.notEqual(first.jti, second.jti);
    };

  await runAll(t, {
    async 'an app’s link'(t) {
      const s = await scene(t);
      const url = await consent((await s.login({ redirect: 'deep_link' })).auth_url);
      assert.match(url, /^holdgate:\/\/oauth\/callback\?/);
      assert.equal((await complete({ url })).body.state, 'valid');
      assert.equal((await complete({ url })).body.error_type, 'invalid_state');
      await s.assertWorks();
    },
    async 'trying through localhost keeps the call waiting'(t) {
      const s = await (await scene(t)).signIn();
      const { correlation_id } = await s.login({ redirect: 'deep_link' });
      const { call } = await s.hold('waited');
      const again = await gateway.api('POST', `/sign-ins/${correlation_id}/redirect`, {
        redirect: 'loopback',
      });
      assert.deepEqual(
        [again.correlation_id, (await s.status()).sign_in.redirect],
        [correlation_id, 'loopback'],
      );
      await fetch(again.auth_url);
      assert.equal(textOf(await call), 'waited');
    },
    async 'a pasted address, which only its own user may paste'(t) {
      const s = await scene(t);
      const url = ` ${await consent((await s.login()).auth_url)}\r\n`;
      assert.equal((await complete({ url }, await gateway.createKey({ user: 'other' }))).status, 400);
      assert.equal((await complete({ url }, await gateway.createKey())).status, 200);
    },
    async 'a pasted code, after a slip'(t) {
      const s = await scene(t, {}, { oauth: { redirect: 'paste' } });
      const { auth_url } = await s.login();
      assert.equal(paramOf(auth_url, 'redirect_uri'), OUT_OF_BAND);
      const code = await consent(auth_url);
      assert.equal((await complete({ server: s.name, code: code.slice(1) })).status, 400);
      assert.equal((await complete({ server: s.id, code: `${code}\n` })).status, 200);
      await s.assertWorks();
    },
    async 'a code with the verifier of a link made elsewhere'(t) {
      const oauth = { client_id: 'mine', redirect_uri: OUT_OF_BAND };
      const s = await scene(t, { clients: [{ client_id: 'mine' }] }, { oauth });
      const code_verifier = 'v'.repeat(43);
      const code_challenge = createHash('sha256').update(code_verifier).digest('base64url');
      const query = { ...oauth, resource: s.provider.url, code_challenge, code_challenge_method: 'S256' };
      const code = await consent(`${s.auth.origin}/authorize?${new URLSearchParams(query)}`);
      assert.equal((await complete({ server: s.name, code, code_verifier })).status, 200);
    },
    async 'the device grant holds a call until the code is entered'(t) {
      const s = await (await scene(t)).signIn();
      await s.api('PATCH', '', { oauth: { grant: 'device_code' } });
      const { sdk, asked } = await connectClient(gateway);
      const { call, link } = await s.hold('typed', { client: sdk });
      const { user_code } = (await s.status()).sign_in;
      assert.ok((await until('the link in the chat', () => asked[0])).message.includes(user_code));
      assert.ok((await s.next('elicitation')).data.instructions.includes(user_code));
      await fetch(link);
      assert.equal(textOf(await call), 'typed');
    },
    async 'the device grant, denied or not offered'(t) {
      const s = await scene(t);
      s.auth.denies = true;
      await fetch((await s.login({ redirect: 'device' })).auth_url);
      assert.match((await s.next('sign_in_failed')).message, /denied/);
      s.provider.options.metadata = { device_authorization_endpoint: undefined };
      assert.match((await s.refusal('oauth_flow_failed', { redirect: 'device' })).message, /device grant/);
    },
    async 'client credentials need no person, and a wrong secret prompts no one'(t) {
      const client = { client_id: 'job', client_secret: 'right' };
      const s = await scene(
        t,
        { clients: [client] },
        { oauth: { ...client, client_secret: 'wrong', grant: 'client_credentials' } },
      );
      await gateway.untilServer(s.name, (server) => /invalid_client/.test(server.problem?.message));
      await s.api('PATCH', '', { oauth: client });
      await gateway.untilServer(s.name);
      s.auth.revokeGrants();
      await s.assertWorks();
      assert.equal((await s.login()).auth_url, undefined);
      assert.equal(s.prompts.length, 0);
    },
    'client credentials by a JWT signed with ES256': bySignedJwt('ES256', 'sha256', 'ec', {
      namedCurve: 'P-256',
    }),
    'client credentials by a JWT signed with RS256': bySignedJwt('RS256', 'sha256', 'rsa', {
      modulusLength: 2048,
    }),
    'client credentials by a JWT signed with EdDSA': bySignedJwt('EdDSA', null, 'ed25519'),
    async 'the admin’s sign-in to a workspace’s server serves all its users'(t) {
      const s = await (await scene(t, {}, { auth_scope: 'workspace' })).signIn();
      const client = await gateway.connect({ key: (await gateway.createKey({ user: 'guest' })).token });
      assert.equal(textOf(await s.call('', { tool: 'whoami', client })), 'ann');
    },
  });
});
