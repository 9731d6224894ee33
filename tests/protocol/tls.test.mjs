// Each remote transport over TLS, which takes the general HTTP client instead of the loopback one.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startCompanyNetwork } from '../sign-in/company-network.mjs';
import { startGateway } from '../support/index.mjs';
import { connectClient } from './peers/clients.mjs';
import * as legacy from './peers/legacy.mjs';
import * as modern from './peers/modern.mjs';

test('servers behind TLS', async (t) => {
  const { caFile, tlsInFrontOf } = await startCompanyNetwork(t);
  const gateway = await startGateway(t);
  await gateway.api('PATCH', '/settings', { ca_file: caFile });
  const { call } = await connectClient(gateway);
  const servers = {
    http: legacy.serveHttp,
    modern: modern.serveHttp,
    sse: legacy.serveSse,
    websocket: legacy.serveWebSocket,
  };

  for (const [name, serve] of Object.entries(servers)) {
    await t.test(name, async (t) => {
      const plain = new URL(await serve(t));
      const origin = await tlsInFrontOf(() => Number(plain.port));
      await gateway.addListedServer({
        name,
        url: origin.replace('http', plain.protocol.slice(0, -1)) + plain.pathname,
      });
      const long = 'ü'.repeat(300_000);
      assert.equal(await call(`${name}__echo`, long), long);
      assert.equal(await call(`${name}__elicit`, 'safe?'), 'ann: safe?');
    });
  }
});
