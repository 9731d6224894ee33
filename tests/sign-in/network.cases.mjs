import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertIsolated, startProvider } from '../support/index.mjs';
import { startCompanyNetwork } from './company-network.mjs';
import { Scene, runAll, startStage, together } from './scene.mjs';

assertIsolated();

/** A server and its provider, known only by names that the proxy can reach. */
async function behindProxy(t, gateway) {
  const provider = await startProvider(t, {
    publicOrigin: (port) => `https://login.company.test:${port}`,
    challenge: () => 'Bearer',
  });
  const url = provider.url.replace('http://127.0.0.1', 'https://mcp.company.test');
  provider.options.resourceMetadata = { resource: url };
  return new Scene(gateway, provider).add({ url });
}

/** The test's browser has no proxy, so it visits the provider's own port. */
async function assertSignsInAndRefreshes(s) {
  const link = new URL((await s.login()).auth_url);
  assert.equal((await fetch(s.auth.http.origin + link.pathname + link.search)).status, 200);
  await s.gateway.untilServer(s.name);
  s.auth.expireTokens();
  await s.assertWorks();
}

test('a company network', together, async (t) => {
  const company = async (t) => {
    const network = await startCompanyNetwork(t);
    const scene = await startStage(t);
    await scene.gateway.api('PATCH', '/settings', { proxy: network.proxyUrl, ca_file: network.caFile });
    return { ...network, scene, gateway: scene.gateway };
  };

  await runAll(t, {
    async 'corporate-proxy carries OAuth and MCP, and loopback goes direct'(t) {
      const { scene, gateway, tunnels } = await company(t);
      await assertSignsInAndRefreshes(await behindProxy(t, gateway));
      await (await scene(t)).assertLasts();
      assert.deepEqual([...new Set(tunnels)].sort(), ['login.company.test', 'mcp.company.test']);
    },
    async 'corporate-proxy and corporate-ca, from the system’s settings'(t) {
      const { proxyUrl, caFile } = await startCompanyNetwork(t);
      const { gateway } = await startStage(t, { env: { HTTPS_PROXY: proxyUrl, SSL_CERT_FILE: caFile } });
      await assertSignsInAndRefreshes(await behindProxy(t, gateway));
    },
    async 'a host in no_proxy is not sent to the proxy'(t) {
      const { gateway, tunnels } = await company(t);
      await gateway.api('PATCH', '/settings', { no_proxy: 'login.company.test' });
      assert.match(
        (await (await behindProxy(t, gateway)).refusal('oauth_flow_failed')).message,
        /login\.company\.test/,
      );
      assert.ok(!tunnels.includes('login.company.test'));
    },
    async 'a wrong proxy password is named as the proxy’s refusal'(t) {
      const { gateway, proxyUrl } = await company(t);
      await gateway.api('PATCH', '/settings', { proxy: proxyUrl.replace('ann', 'bob') });
      assert.match(
        (await (await behindProxy(t, gateway)).refusal('oauth_flow_failed')).message,
        /the proxy did not connect/,
      );
    },
    async 'corporate-ca is refused until its file is named'(t) {
      const { caFile, tlsInFrontOf } = await startCompanyNetwork(t);
      const scene = await startStage(t);
      const origin = await tlsInFrontOf(() => s.auth.http.port);
      const s = await scene(t, { publicOrigin: () => origin });
      const { message, suggestion } = await s.refusal('oauth_flow_failed');
      assert.match(`${message} ${suggestion}`, /not from a trusted authority.*ca_file/);
      await scene.gateway.api('PATCH', '/settings', { ca_file: caFile });
      await assertSignsInAndRefreshes(s);
    },
    async 'http-in-metadata'(t) {
      const s = await behindProxy(t, (await company(t)).gateway);
      s.provider.options.resourceMetadata.authorization_servers = [s.auth.issuer.replace('https', 'http')];
      const { message, suggestion } = await s.refusal('oauth_metadata_invalid');
      assert.match(`${message} ${suggestion}`, /http:\/\/login\.company\.test.* is not https.*TLS proxy/);
    },
    async 'a remote server cannot point at this machine'(t) {
      const s = await behindProxy(t, (await company(t)).gateway);
      const local = await startProvider(t);
      s.provider.options.resourceMetadata.authorization_servers = [local.auth.issuer];
      assert.match((await s.refusal('oauth_metadata_invalid')).message, /private address/);
      assert.deepEqual(local.auth.requests, []);
    },
  });
});
