import assert from 'node:assert/strict';
import { test } from 'node:test';
import { failureOf, signedInScene } from '../support/index.mjs';

const scrape = (gateway, token) =>
  fetch(`${gateway.url}/metrics`, { headers: { authorization: `Bearer ${token}` } });

test('metrics count calls, holds and refreshes, under labels that no client chooses', async (t) => {
  const { gateway, provider, client, key, echo, hold } = await signedInScene(t);
  provider.auth.expireTokens();
  await echo('refreshed');
  const { link, result } = await hold('held');
  await fetch(link);
  await result;
  await failureOf(client.callTool({ name: 'up__made_up' }));
  await gateway.api('PATCH', '/servers/up', { name: 'a "b" \\ c' });

  assert.equal((await scrape(gateway, key.token)).status, 403);
  const text = await (await scrape(gateway, gateway.adminToken)).text();
  const server = String.raw`server="a \"b\" \\ c"`;
  for (const line of [
    `holdgate_calls_total{${server},outcome="ok"} 2`,
    `holdgate_calls_total{${server},outcome="failed"} 1`,
    `holdgate_call_duration_seconds_bucket{${server},le="+Inf"} 3`,
    'holdgate_holds_total{reason="sign_in",outcome="resumed"} 1',
    'holdgate_refreshes_total{outcome="ok"} 1',
    'holdgate_refreshes_total{outcome="refused"} 1',
    'holdgate_calls_in_flight 0',
  ]) {
    assert.ok(text.split('\n').includes(line), `${line} is not in:\n${text}`);
  }
  assert.doesNotMatch(text, /made_up/);
});
