import assert from 'node:assert/strict';
import { test } from 'node:test';
import { failureOf, signedInScene, textOf, track, until } from '../support/index.mjs';
import { controlScene, untilApprovals } from './scene.mjs';

const askDelete = { tool_rules: [{ match: 'up__delete_*', action: 'ask' }] };
const decide = (gateway, id, decision, options) =>
  gateway.request('POST', `/approvals/${id}`, { decision }, options);

test('a call waits for approval, shows its arguments, and runs once', async (t) => {
  const { gateway, token, call, ran } = await controlScene(t, askDelete);
  const progress = [];
  const result = track(
    call('up__delete_file', { message: 'a.txt' }, { onprogress: (step) => progress.push(step) }),
  );

  const [approval] = await untilApprovals(gateway, 1);
  assert.deepEqual([approval.agent, approval.tool], ['tests', 'up__delete_file']);
  assert.deepEqual(approval.arguments, { message: 'a.txt' });
  assert.equal((await gateway.events.next('approval_required')).id, approval.id);
  await until('progress', () => progress.length > 0);
  assert.equal((await decide(gateway, approval.id, 'allow', { token })).status, 403);
  assert.deepEqual(ran(), []);

  await decide(gateway, approval.id, 'allow');
  assert.equal(textOf(await result), 'a.txt');
  assert.equal((await decide(gateway, approval.id, 'allow')).status, 404);
  assert.deepEqual(ran(), ['delete_file']);
  assert.doesNotMatch(JSON.stringify(await gateway.api('GET', '/events')), /a\.txt/);
});

test('a denied, an unanswered and an abandoned call never run', async (t) => {
  const { gateway, call, ran, setAgent } = await controlScene(t, askDelete);
  const denied = track(call('up__delete_file'));
  await decide(gateway, (await untilApprovals(gateway, 1))[0].id, 'deny');
  assert.match(await failureOf(denied), /denied/);

  const leaving = new AbortController();
  track(call('up__delete_file', {}, { signal: leaving.signal }));
  const [abandoned] = await untilApprovals(gateway, 1);
  leaving.abort();
  await untilApprovals(gateway, 0);
  assert.equal((await decide(gateway, abandoned.id, 'allow')).status, 404);

  await setAgent({ hold_seconds: 1 });
  assert.match(await failureOf(call('up__delete_file')), /not approved within 1s/);
  assert.deepEqual(ran(), []);
  await until('three ends', () => gateway.events.ofType('approval_resolved').length === 3);
  const outcomes = gateway.events.ofType('approval_resolved').map((event) => event.outcome);
  assert.deepEqual(outcomes, ['denied', 'unanswered', 'unanswered']);
});

test('"always allow" frees the waiting calls of that tool, and no other tool', async (t) => {
  const { gateway, call } = await controlScene(t, { tool_rules: [{ match: '*', action: 'ask' }] });
  const deletes = [track(call('up__delete_file')), track(call('up__delete_file'))];
  track(call('up__readFile'));
  const approvals = await untilApprovals(gateway, 3);

  await decide(gateway, approvals.find(({ tool }) => tool === 'up__delete_file').id, 'always_allow');
  for (const result of [...deletes, call('up__delete_file')]) assert.ok(!(await result).isError);
  assert.equal((await untilApprovals(gateway, 1))[0].tool, 'up__readFile');
});

test('a rule that turns to deny ends the waiting call', async (t) => {
  const { gateway, call, ran, setAgent } = await controlScene(t, askDelete);
  const result = track(call('up__delete_file'));
  await untilApprovals(gateway, 1);
  await setAgent({ tool_rules: [{ match: '*', action: 'deny' }] });
  assert.match(await failureOf(result), /denied/);
  assert.deepEqual(ran(), []);
});

test('an approval and a sign-in share one deadline', async (t) => {
  const { gateway, provider, call, ran, untilHeld } = await signedInScene(t);
  await gateway.api('PATCH', '/agents/tests', { tool_rules: [{ match: '*', action: 'ask' }] });
  provider.auth.revokeGrants();
  const result = track(call('both'));

  const [approval] = await untilApprovals(gateway, 1);
  await decide(gateway, approval.id, 'allow');
  const { auth_url } = await gateway.events.next('oauth_required');
  const [held] = await untilHeld(1);
  assert.deepEqual([held.reason, held.ends_at], ['sign_in', approval.ends_at]);

  await fetch(auth_url);
  assert.equal(textOf(await result), 'both');
  assert.deepEqual(ran(), ['both']);
});
