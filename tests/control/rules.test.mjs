import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ToolListChangedNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { failureOf, tool, toolNames, until } from '../support/index.mjs';
import { controlScene } from './scene.mjs';

const denyDelete = { tool_rules: [{ match: 'up__delete_*', action: 'deny' }] };

test('a denied tool is not listed or callable, by any name or route', async (t) => {
  const { gateway, client, token, id, call, ran } = await controlScene(t, denyDelete);
  const single = await gateway.connect({ path: '/mcp/s/up', key: token });
  const stdio = await gateway.connectStdio(['--agent', 'tests']);

  assert.deepEqual(await toolNames(client), ['up__readFile', 'up__append_note']);
  assert.deepEqual(await toolNames(single), ['readFile', 'append-note']);
  assert.doesNotMatch(JSON.stringify(await gateway.api('GET', '/tools', undefined, { token })), /delete/);

  for (const name of [
    'up__delete_file',
    'mcp.up.delete_file',
    'mcp.UP.Delete-File',
    `mcp:${id}:delete_file`,
  ]) {
    assert.match(await failureOf(call(name)), /denied/, name);
  }
  await failureOf(stdio.callTool({ name: 'up__delete_file' }));
  for (const name of ['delete_file', 'DELETE_FILE', ' delete_file'])
    await failureOf(single.callTool({ name }));
  for (const name of ['delete_file', 'up__delete_file']) {
    const reply = await gateway.request('POST', `/servers/up/tools/${name}/call`, {}, { token });
    assert.deepEqual([reply.status, reply.body.error_type], [403, 'tool_denied']);
  }
  await call('mcp.up.append-note');
  assert.deepEqual(ran(), ['append-note']);
});

test('the first rule that applies wins, and hints can decide', async (t) => {
  const readOnly = { read_only: false, action: 'deny' };
  const { client, setAgent } = await controlScene(t, { tool_rules: [readOnly] });
  assert.deepEqual(await toolNames(client), ['up__readFile']);

  await setAgent({ tool_rules: [{ match: 'up__append-note', action: 'allow' }, readOnly] });
  assert.deepEqual(await toolNames(client), ['up__readFile', 'up__append_note']);

  await setAgent({ tool_rules: [{ destructive: true, action: 'deny' }] });
  assert.deepEqual(await toolNames(client), ['up__readFile', 'up__append_note']);
});

test('a rule still catches a name that had to be shortened', async (t) => {
  const tools = [tool('keep'), tool(`${'remove_everything_'.repeat(4)}for_good`)];
  const { client } = await controlScene(
    t,
    { tool_rules: [{ match: '*_for_good', action: 'deny' }] },
    { tools },
  );
  assert.deepEqual(await toolNames(client), ['up__keep']);
});

test("one agent's rules leave another's tools alone, and a change is announced", async (t) => {
  const { gateway, client, setAgent } = await controlScene(t);
  const other = await gateway.connect({ key: (await gateway.createKey({ agent: 'other' })).token });
  let changes = 0;
  client.setNotificationHandler(ToolListChangedNotificationSchema, () => changes++);

  // The client opens its stream for notifications some time after it has connected.
  let round = 0;
  await until('a list change', async () => {
    await setAgent({ tool_rules: [...denyDelete.tool_rules, { match: `x${round++}`, action: 'ask' }] });
    return changes > 0;
  });
  assert.equal((await toolNames(client)).length, 2);
  assert.equal((await toolNames(other)).length, 3);
});

test('a bad rule is refused by name, and the old rules stay', async (t) => {
  const { gateway, setAgent } = await controlScene(t, denyDelete);
  for (const [rule, named] of [
    [{ match: 'up__[a-z', action: 'deny' }, /up__\[a-z/],
    [{ match: '', action: 'deny' }, /empty/],
    [{ match: '*', action: 'maybe' }, /maybe/],
    [{ match: 7, action: 'deny' }, /match/],
  ]) {
    const { status, body } = await gateway.request('PATCH', '/agents/tests', { tool_rules: [rule] });
    assert.equal(status, 400);
    assert.match(body.message, named);
  }
  assert.deepEqual((await gateway.api('GET', '/agents/tests')).tool_rules, denyDelete.tool_rules);

  const agent = await setAgent({
    tool_rules: [{ match: 'typo__*', action: 'deny' }, ...denyDelete.tool_rules],
  });
  assert.deepEqual([agent.unmatched_rules, agent.tool_count], [[0], 2]);
});

test('a mistyped name gets a suggestion, but never that of a denied tool', async (t) => {
  const { call } = await controlScene(t, { tool_rules: [{ match: 'up__delete_file', action: 'deny' }] });
  assert.match(await failureOf(call('up__readFiel')), /Did you mean up__readFile\?/);
  assert.doesNotMatch(await failureOf(call('up__delete_fiel')), /delete_file/);
});
