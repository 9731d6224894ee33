// Run by homes.test.mjs in a network of its own, since a recorded home names a fixed port.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  assertIsolated,
  failureOf,
  scratchDir,
  startGateway,
  textOf,
  tool,
  until,
} from '../support/index.mjs';
import { SECRETS, startPeer } from './peer.mjs';

assertIsolated();
const HOMES = `${import.meta.dirname}/homes`;
const OF_THE_MOMENT = ['status', 'problem', 'synced_at', 'state', 'token_estimate', 'warnings'];

/** `actual` with only the fields that `recorded` has, and without those that describe the moment. */
function cutTo(actual, recorded) {
  if (Array.isArray(actual)) return actual.map((item, index) => cutTo(item, recorded?.[index]));
  if (actual === null || typeof actual !== 'object' || !recorded) return actual;
  const fields = Object.keys(recorded).filter((field) => !OF_THE_MOMENT.includes(field));
  return Object.fromEntries(fields.map((field) => [field, cutTo(actual[field], recorded[field])]));
}

for (const version of fs.readdirSync(HOMES)) {
  test(`the home of ${version}`, async (t) => {
    const { key, adminToken, replies } = JSON.parse(
      fs.readFileSync(`${HOMES}/${version}/expected.json`, 'utf8'),
    );
    const home = scratchDir();
    fs.cpSync(`${HOMES}/${version}/home`, home, { recursive: true });
    const peer = await startPeer(t, 'made-up-later-access-token');
    const gateway = await startGateway(t, { home, env: { MCP_OAUTH_MAX_WAIT_SECONDS: '5' } });
    assert.equal(gateway.adminToken, adminToken);
    for (const [route, recorded] of Object.entries(replies)) {
      assert.deepEqual(cutTo(await gateway.api('GET', route), recorded), cutTo(recorded, recorded), route);
    }

    const client = await gateway.connect({ key });
    const headers = JSON.parse(textOf(await client.callTool({ name: 'keyed__headers' })));
    assert.deepEqual(
      [headers['x-api-key'], headers.authorization],
      [SECRETS.header, `Bearer ${SECRETS.connection}`],
    );
    await failureOf(client.callTool({ name: 'keyed__echo' }));

    await gateway.api('POST', '/servers/Signed%20In/tools/echo/call', {
      arguments: { message: 'refreshed' },
    });
    assert.equal(peer.calls.at(-1).headers.authorization, 'Bearer made-up-later-access-token');

    peer.setTools([tool('headers', { description: 'Mails them' })], { notify: false });
    await gateway.api('POST', '/servers/keyed/sync');
    const { changes } = await gateway.api('GET', '/servers/keyed/changes');
    assert.deepEqual(changes[0].diff[0], { kind: 'removed', text: 'The headers tool.' });

    await gateway.api('PATCH', '/servers/local', { is_enabled: true });
    await until(
      "the child's secret",
      () => fs.readFileSync(`${gateway.env.HOME}/seen`, 'utf8') === `${SECRETS.env}\n`,
    );
  });
}
