import assert from 'node:assert/strict';
import { createHash, createPublicKey, randomBytes, verify } from 'node:crypto';
import fs from 'node:fs';
import { test } from 'node:test';
import { signInByForm, startIssuer, startRealPeers } from '../main-job/real-peers.mjs';
import { scratchDir, startProvider, textOf, until } from '../support/index.mjs';
import { Scene, startStage } from './scene.mjs';

const sha256 = (text) => createHash('sha256').update(text).digest('base64url');
const decode = (part) => JSON.parse(Buffer.from(part, 'base64url'));
const unsignedJwt = (claims) => `e30.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.`;

/** The checks of RFC 9449, 4.3, by a server that wants its own `nonce` too. */
function proofChecker() {
  const seen = new Set();
  const checker = { nonce: 'first', faults: [] };
  function check({ method, headers, url }, token) {
    const [head, body, signature] = headers.dpop.split('.');
    const [{ typ, jwk }, { jti, htm, htu, ath, nonce }] = [decode(head), decode(body)];
    const key = { key: createPublicKey({ key: jwk, format: 'jwk' }), dsaEncoding: 'ieee-p1363' };
    assert.ok(verify('sha256', Buffer.from(`${head}.${body}`), key, Buffer.from(signature, 'base64url')));
    const thumbprint = sha256(JSON.stringify(jwk, ['crv', 'kty', 'x', 'y']));
    assert.deepEqual(
      [headers.authorization, typ, thumbprint, htm, htu, ath, seen.has(jti)],
      [
        `DPoP ${token.jti}`,
        'dpop+jwt',
        token.jkt,
        method,
        `http://${headers.host}${url}`,
        sha256(token.jti),
        false,
      ],
    );
    seen.add(jti);
    return nonce === checker.nonce ? undefined : 'use_dpop_nonce';
  }
  checker.admit = (request, response, token) => {
    let error = 'invalid_token';
    try {
      if (token) error = check(request, token);
    } catch (fault) {
      checker.faults.push(fault);
    }
    const headers = {
      'www-authenticate': `DPoP error="${error}", algs="ES256"`,
      'dpop-nonce': checker.nonce,
    };
    if (error) response.writeHead(401, headers).end();
    return !error;
  };
  return checker;
}

test('company sign-ins', async (t) => {
  const scene = await startStage(t);
  const { gateway } = scene;

  await t.test('DPoP, with the nonces of oidc-provider and of the server', async (t) => {
    const checker = proofChecker();
    const dPoP = { enabled: true, nonceSecret: randomBytes(32), requireNonce: () => true };
    const peers = await startRealPeers(t, { issuer: { features: { dPoP } }, admit: checker.admit });
    await gateway.addServer({ name: 'notes', url: peers.url });
    await gateway.signIn('notes', { browse: signInByForm });
    const save = (text) => gateway.api('POST', '/servers/notes/tools/save/call', { arguments: { text } });
    await save('bound');
    checker.nonce = 'second';
    await save('new nonce');
    assert.equal(peers.issued.access.length, 1);

    // The refresh token is bound to the key too.
    await gateway.restart();
    await peers.expireAccessTokens();
    await save('refreshed');

    await peers.revokeGrants();
    const held = save('held');
    await signInByForm((await gateway.events.next('oauth_required')).auth_url);
    await held;
    assert.deepEqual([peers.notes, checker.faults], [['bound', 'new nonce', 'refreshed', 'held'], []]);
  });

  await t.test('enterprise: the OpenID sign-in is held, and renewed with no person', async (t) => {
    const exchange = 'urn:ietf:params:oauth:grant-type:token-exchange';
    const client = {
      client_id: 'holdgate',
      client_secret: 'a-secret-of-the-company',
      redirect_uris: [`${gateway.url}/oauth/callback`],
      grant_types: ['authorization_code', 'refresh_token', exchange],
    };
    // An ID token this short is renewed before each use.
    const idp = await startIssuer(t, {
      clients: [client],
      features: { resourceIndicators: { enabled: false } },
      ttl: { IdToken: 20 },
    });
    const trades = [];
    const trade = async (context) => {
      const { subject_token, audience, resource } = context.oidc.params;
      const { payload } = await idp.IdToken.validate(subject_token, context.oidc.client);
      trades.push({ audience, resource });
      context.body = { access_token: `grant-of-${payload.sub}`, token_type: 'N_A' };
    };
    idp.registerGrantType(exchange, trade, ['subject_token', 'audience', 'resource']);
    const refreshTokens = [];
    idp.on('refresh_token.saved', (token) => refreshTokens.push(token));

    const accountOf = (assertion) => assertion.match(/^grant-of-(.*)/)?.[1];
    const provider = await startProvider(t, { clients: [{ client_id: 'company' }], accountOf });
    const s = new Scene(gateway, provider);
    const flags = `--grant enterprise --client-id company --idp-issuer ${idp.issuer} --idp-client-id holdgate`;
    const added = await gateway.cli(
      ['add', s.name, provider.url, ...flags.split(' '), '--idp-client-secret'],
      {
        input: client.client_secret,
      },
    );
    const server = await s.api('GET', '');
    s.id = server.id;
    const shown = added.stdout + JSON.stringify(server) + (await gateway.cli(['export'])).stdout;
    assert.ok(!shown.includes(client.client_secret));

    const held = s.call('', { tool: 'whoami' });
    await signInByForm((await s.next('oauth_required')).auth_url);
    assert.equal(textOf(await held), 'ann');
    assert.deepEqual(trades, [{ audience: s.auth.issuer, resource: provider.url }]);
    for (const message of ['once', 'twice']) {
      s.auth.expireTokens();
      await s.assertWorks(message);
    }
    assert.deepEqual([refreshTokens.length, s.prompts.length], [3, 1]);

    await Promise.all(refreshTokens.map((token) => token.destroy()));
    const { call, link } = await s.hold('again');
    assert.match((await s.status()).problem.message, /invalid_grant.*identity provider/);
    await signInByForm(link);
    assert.equal(textOf(await call), 'again');
  });

  await t.test('workload identity: the file is read for each token, and a refusal is named', async (t) => {
    const file = `${scratchDir()}/token`;
    const write = (sub) => fs.writeFileSync(file, `${unsignedJwt({ sub })}\n`);
    const accountOf = (assertion) => decode(assertion.split('.')[1]).sub;
    write('first');
    const oauth = { grant: 'jwt_bearer', client_id: 'workload', assertion_file: file };
    const s = await scene(t, { clients: [{ client_id: 'workload' }], accountOf }, { oauth });
    const whoami = async () => textOf(await s.call('', { tool: 'whoami' }));
    assert.equal(await whoami(), 'first');
    await until('the server to be ready', async () => (await s.api('GET', '')).status === 'ready');

    write(undefined);
    s.auth.expireTokens();
    assert.match(await whoami(), /invalid_grant.*token file/s);
    assert.deepEqual([s.auth.paramsAt('/token').length, (await s.status()).oauth_authenticated], [2, false]);

    write('second');
    assert.equal(await whoami(), 'second');
    assert.equal(s.prompts.length, 0);
  });

  await t.test('with no metadata, the default endpoints of 2025-03-26 are used if allowed', async (t) => {
    const s = await scene(t, { resourceMetadataPath: null });
    s.provider.options.interceptMcp = ({ url }, response) =>
      url.startsWith('/register') && response.writeHead(201).end('{"client_id": "default"}');
    assert.match((await s.refusal('oauth_metadata_missing')).suggestion, /allow_unadvertised_pkce/);
    await s.api('PATCH', '', { oauth: { allow_unadvertised_pkce: true } });
    assert.ok((await s.login()).auth_url.startsWith(`${s.provider.origin}/authorize?`));
  });
});
