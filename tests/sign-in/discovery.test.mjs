import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startPlainServer, textOf } from '../support/index.mjs';
import { answering, paramOf, runAll, startStage, together } from './scene.mjs';

const OAUTH = '/.well-known/oauth-authorization-server';
const OPENID = '/.well-known/openid-configuration';

test('finding the provider', together, async (t) => {
  const scene = await startStage(t);
  const lasts = (quirks, server) => async (t) => void (await (await scene(t, quirks, server)).assertLasts());

  /** It is refused with `words`, and works once the exception is turned on. */
  const needsException = (quirks, words, exception) => async (t) => {
    const s = await scene(t, quirks);
    const { message, suggestion } = await s.refusal('oauth_metadata_invalid');
    assert.match(`${message} ${suggestion}`, words);
    assert.equal(s.auth.clients.size, 0);
    await s.api('PATCH', '', { oauth: exception });
    await s.assertLasts();
  };

  await runAll(t, {
    'no-resource-metadata': lasts({ resourceMetadataPath: null, ownIssuer: true, challenge: () => 'Bearer' }),
    'bare-401': lasts({ challenge: () => null }),
    'bare-401, with metadata at the root': lasts({
      challenge: () => null,
      resourceMetadataPath: '/.well-known/oauth-protected-resource',
    }),
    'dead-hint': lasts({ challenge: (hint) => `Bearer resource_metadata="${hint}/mcp"` }),
    'issuer-path-oidc': lasts({ issuerPath: '/t', metadataPath: `${OPENID}/t` }),
    'issuer-path-appended, as Keycloak': lasts({ issuerPath: '/t', metadataPath: `/t${OPENID}` }),
    'issuer-path-appended, as Okta': lasts({ issuerPath: '/t', metadataPath: `/t${OAUTH}` }),
    'html-for-missing': lasts({ metadataPath: OPENID, intercept: answering(OAUTH, 200, '<html></html>') }),
    'html-for-missing, as a 403': lasts({ metadataPath: OPENID, intercept: answering(OAUTH, 403, '') }),
    async 'html-for-missing asks nothing of an open server’s user'(t) {
      const intercept = (request, response) => request.url !== '/mcp' && response.writeHead(401).end();
      const { url } = await startPlainServer(t, { intercept });
      assert.equal((await scene.gateway.addListedServer({ name: 'open', url })).status, 'ready');
    },
    async 'resource-is-origin'(t) {
      const resourceMetadata = (found) => ({ ...found, resource: new URL(found.resource).origin });
      const s = await (await scene(t, { resourceMetadata })).assertLasts();
      assert.equal(s.auth.grants[0].resource, s.provider.origin);
    },
    async 'a resource on another origin is refused'(t) {
      const s = await scene(t, { resourceMetadata: { resource: 'https://other.example/mcp' } });
      assert.match((await s.refusal('oauth_resource_mismatch')).message, /other\.example/);
      assert.deepEqual(s.auth.requests, []);
    },
    'issuer-mismatch': needsException(
      { metadata: { issuer: 'https://other.example' } },
      /https:\/\/other\.example, but http:\/\/127\.0\.0\.1/,
      { pinned_issuer: 'https://other.example' },
    ),
    'issuer-mismatch, by a final slash': lasts({
      metadata: (found) => ({ ...found, issuer: `${found.issuer}/` }),
    }),
    'issuer-template': needsException(
      {
        issuerPath: '/common/v2.0',
        metadata: (found) => ({ ...found, issuer: found.issuer.replace('common', '{tenantid}') }),
      },
      /your own tenant's URL/,
      { allow_tenant_issuer: true },
    ),
    'pkce-not-advertised': needsException(
      { metadata: { code_challenge_methods_supported: undefined } },
      /PKCE/,
      {
        allow_unadvertised_pkce: true,
      },
    ),
    async 'PKCE without S256 has no exception'(t) {
      const metadata = { code_challenge_methods_supported: ['plain'] };
      const s = await scene(t, { metadata }, { oauth: { allow_unadvertised_pkce: true } });
      assert.match((await s.refusal('oauth_metadata_invalid')).message, /S256/);
    },
    async 'an authorization endpoint that is no web address is never offered'(t) {
      const s = await scene(t, { metadata: { authorization_endpoint: 'javascript:alert(1)' } });
      assert.match((await s.refusal('oauth_metadata_invalid')).message, /not a web address/);
    },
    async 'needs-user-agent'(t) {
      const s = await (await scene(t)).assertLasts();
      const own = [...s.auth.requests.filter(({ path }) => path !== '/authorize'), ...s.provider.requests];
      for (const { headers } of own) assert.match(headers['user-agent'], /^Holdgate\//);
    },
    async 'auth-only-at-call holds the first call'(t) {
      const s = await scene(t, { openUntilCall: true });
      await scene.gateway.untilServer(s.name);
      const { call, link } = await s.hold('first');
      await fetch(link);
      assert.equal(textOf(await call), 'first');
      assert.deepEqual(s.ran, ['first']);
    },
    'auth-only-at-call lets the person sign in beforehand': lasts({ openUntilCall: true }),
    async 'endpoints in the settings take the place of discovery'(t) {
      const s = await scene(t, { clients: [{ client_id: 'mine' }], metadataPath: '/none' }, ({ auth }) => ({
        oauth: {
          client_id: 'mine',
          authorization_url: `${auth.origin}/authorize`,
          token_url: `${auth.origin}/token`,
        },
      }));
      await s.assertLasts();
      assert.equal(s.auth.paramsAt('/authorize')[0].resource, s.provider.url);
    },
    async 'each preset gives a link to its own provider'() {
      const { presets } = await scene.gateway.api('GET', '/presets');
      assert.equal(presets.length, 7);
      for (const { name, authorization_url, redirect_uri } of presets) {
        const connect = () =>
          scene.gateway.request('POST', '/connected-services', { provider: name, service: 'files' });
        await scene.gateway.api('POST', '/providers', { name });
        await scene.gateway.api('POST', '/services', { provider: name, name: 'files', scope: 'files' });
        const { details } = (await connect()).body;
        assert.deepEqual(
          [details.redirect_uri, new URL(details.register_url).protocol],
          [redirect_uri, 'https:'],
        );
        await scene.gateway.api('PUT', `/credentials/auth_${name}`, {
          client_id: 'mine',
          client_secret: 'shh',
        });
        const link = (await connect()).body.auth_url;
        assert.ok(link.startsWith(authorization_url.replace('{tenant}', 'common')), link);
        assert.deepEqual([paramOf(link, 'client_id'), paramOf(link, 'redirect_uri')], ['mine', redirect_uri]);
      }
    },
  });
});
