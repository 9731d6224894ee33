import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { scratchDir, textOf, until } from '../support/index.mjs';
import { answering, runAll, startStage, together } from './scene.mjs';

test('the replies of a login', together, async (t) => {
  const scene = await startStage(t);
  const { gateway } = scene;
  const invalid = (type, server, words) => async (t) => {
    const s = await scene(t, {}, server);
    const { server_name, suggestion } = await s.refusal(type);
    assert.deepEqual([server_name, words.test(suggestion)], [s.name, true]);
  };
  const failing = (type, code, quirks) => async (t) => {
    const s = await scene(t, quirks);
    const { error_code, details, request_id, debug_hint, message } = await s.refusal(type);
    assert.deepEqual([error_code, details.server_url, typeof request_id], [code, s.provider.url, 'string']);
    await until('the hinted log', async () =>
      (await gateway.cli(debug_hint.split(' ').slice(1))).stdout.includes(message),
    );
    assert.equal((await s.status()).sign_in, null);
  };

  await runAll(t, {
    async server_not_found(t) {
      await scene(t, {}, { name: 'calendar' });
      const { status, body } = await gateway.request('POST', '/servers/calender/login');
      assert.deepEqual([status, body.error_type], [400, 'server_not_found']);
      assert.match(body.suggestion, /Did you mean 'calendar'/);
    },
    server_disabled: invalid('server_disabled', { is_enabled: false }, /holdgate enable/),
    server_quarantined: invalid('server_quarantined', { quarantined: true }, /holdgate approve/),
    oauth_not_supported: invalid('oauth_not_supported', { url: undefined, command: 'true' }, /HTTP/),
    async 'flow_in_progress, also for logins at the same moment'(t) {
      const s = await scene(t);
      const replies = await Promise.all(
        [1, 2, 3].map(() => gateway.request('POST', `/servers/${s.name}/login`)),
      );
      assert.deepEqual(replies.map(({ body }) => body.error_type).sort(), [
        'flow_in_progress',
        'flow_in_progress',
        undefined,
      ]);
      assert.equal(new Set(replies.map(({ body }) => body.correlation_id + body.auth_url)).size, 1);
    },
    oauth_metadata_missing: failing('oauth_metadata_missing', 'OAUTH_NO_METADATA', { metadataPath: '/none' }),
    oauth_metadata_invalid: failing('oauth_metadata_invalid', 'OAUTH_BAD_METADATA', {
      metadata: { token_endpoint: 7 },
    }),
    oauth_resource_mismatch: failing('oauth_resource_mismatch', 'OAUTH_RESOURCE_MISMATCH', {
      resourceMetadata: { resource: 'https://other.example' },
    }),
    oauth_client_id_required: failing('oauth_client_id_required', 'OAUTH_NO_CLIENT_ID', {
      intercept: answering('/register', 401, ''),
    }),
    oauth_dcr_failed: failing('oauth_dcr_failed', 'OAUTH_DCR_FAILED', { registration: { client_id: null } }),
    oauth_flow_failed: failing('oauth_flow_failed', 'OAUTH_FLOW_FAILED', {
      intercept: (_, response) => response.destroy(),
    }),
    async 'metadata that never ends is given up on'(t) {
      const s = await scene(t, { intercept: (_, response) => response.write('{') });
      assert.match((await s.refusal('oauth_flow_failed')).message, /did not finish its reply in time/);
    },
    async 'a call for which no link can be made fails with the reason'(t) {
      const s = await (await scene(t)).signIn();
      s.auth.revokeGrants();
      s.provider.options.metadataPath = '/none';
      assert.match(textOf(await s.call()), /metadata not available/);
      assert.equal((await s.next('error')).error, `Could not build OAuth URL for MCP server '${s.name}'.`);
    },
    async 'cancelling, signing out or disabling ends the held call and its link'(t) {
      for (const [method, route, body] of [
        ['DELETE', '/login'],
        ['POST', '/logout'],
        ['PATCH', '', { is_enabled: false }],
      ]) {
        const s = await (await scene(t)).signIn();
        const { call, link } = await s.hold();
        await s.api(method, route, body);
        assert.ok(
          await call.then(
            (result) => result.isError,
            () => true,
          ),
        );
        assert.deepEqual([(await fetch(link)).status, s.ran], [400, []]);
      }
    },
    async 'a key sees and changes only its own user’s sign-ins'(t) {
      const s = await scene(t);
      const [own, other] = [
        await gateway.createKey({ user: 'own' }),
        await gateway.createKey({ user: 'other' }),
      ];
      const { correlation_id } = await gateway.api('POST', `/servers/${s.name}/login`, {}, own);
      const listed = async (key) =>
        (await gateway.api('GET', '/sign-ins', undefined, key)).sign_ins.map((found) => found.correlation_id);
      assert.deepEqual([await listed(own), await listed(other)], [[correlation_id], []]);
      assert.equal(
        (await gateway.request('DELETE', `/sign-ins/${correlation_id}`, undefined, other)).status,
        404,
      );
      assert.equal(
        (await gateway.request('POST', `/servers/${s.name}/logout`, { user: 'own' }, other)).status,
        403,
      );
    },
    async 'a login opens the browser, and a held call does so only on a click'(t) {
      const browser = `${scratchDir()}/browser`;
      fs.writeFileSync(browser, '#!/bin/sh\necho "$1" >> "$0.log"\n', { mode: 0o755 });
      const opened = () => fs.readFileSync(`${browser}.log`, 'utf8').trim().split('\n');
      const desk = await startStage(t, { env: { HEADLESS: undefined, BROWSER: browser } });
      const s = await desk(t);
      const { auth_url, browser_opened } = await s.login();
      assert.equal(browser_opened, true);
      await fetch(auth_url);
      await desk.gateway.untilServer(s.name);
      const { link } = await s.hold();
      await desk.gateway.api('POST', `/sign-ins/${(await s.status()).sign_in.correlation_id}/open`);
      await until('the second tab', () => opened().length > 1);
      assert.deepEqual(opened(), [auth_url, link]);
    },
    async 'an app’s link that was opened and never came back gives way to loopback'(t) {
      const s = await (await startStage(t, { env: { HEADLESS: undefined, BROWSER: 'true' } }))(t);
      await s.login({ redirect: 'deep_link' });
      const key = (await s.gateway.createKey({ hold_seconds: 2 })).token;
      assert.ok((await s.call('', { client: await s.gateway.connect({ key }) })).isError);
      await s.next('oauth_required');
      const { call, link } = await s.hold('second');
      await fetch(link);
      assert.equal(textOf(await call), 'second');
    },
  });
});
