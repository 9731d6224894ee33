import assert from 'node:assert/strict';
import { test } from 'node:test';
import { failureOf, startProvider, textOf, tool, toolNames } from '../support/index.mjs';
import { controlScene, fileTools } from './scene.mjs';

async function searchScene(t, agent, options) {
  const scene = await controlScene(t, { tool_mode: 'search', ...agent }, options);
  const search = async (query, limit) =>
    (await scene.call('search_tools', { query, limit })).structuredContent.tools;
  return { ...scene, search, names: async (...args) => (await search(...args)).map((found) => found.name) };
}

test('tools are found by stem and by the words in their names, with their schema', async (t) => {
  const { client, call, search, names } = await searchScene(t);
  assert.deepEqual(await toolNames(client), ['search_tools', 'call_tool']);

  assert.equal((await names('reading'))[0], 'up__readFile');
  assert.equal((await names('please remove my files'))[0], 'up__delete_file');
  assert.deepEqual((await search('notes'))[0].inputSchema, fileTools()[1].inputSchema);
  assert.equal((await names('file', 1)).length, 1);
  assert.equal(
    textOf(await call('call_tool', { name: 'up__append_note', arguments: { message: 'hi' } })),
    'hi',
  );
});

test('search and call_tool obey the rules', async (t) => {
  const { call, names, ran } = await searchScene(t, {
    tool_rules: [{ match: 'up__delete_*', action: 'deny' }],
  });
  assert.deepEqual(await names('delete file', 1), ['up__readFile']);
  for (const name of ['up__delete_file', 'mcp.up.delete_file', 'call_tool']) {
    await failureOf(call('call_tool', { name }));
  }
  assert.deepEqual(ran(), []);
});

test('an odd query finds nothing, and a wrong argument says what is wrong', async (t) => {
  const { call, names } = await searchScene(t);
  for (const query of ['', '   ', '"', '* OR (', 'NEAR(x y', 'zzz:^', '\0', '🙂', 'x'.repeat(100_000)]) {
    assert.deepEqual(await names(query), [], query.slice(0, 20));
  }
  assert.match(await failureOf(call('search_tools', {})), /needs a query/);
  assert.match(await failureOf(call('search_tools', { query: 'a', limit: -1 })), /limit/);
  assert.match(await failureOf(call('call_tool', { name: 'up__readFile', arguments: [] })), /object/);
});

test('the index follows the servers, and offers a sign-in to one that has no list', async (t) => {
  const { gateway, server, names } = await searchScene(t);
  assert.deepEqual(await names('weather'), []);
  server.setTools([tool('forecast', { description: "Tomorrow's weather" })], { notify: false });
  await gateway.api('POST', '/servers/up/sync');
  assert.deepEqual(await names('weather'), ['up__forecast']);

  await gateway.addServer({ name: 'Team Drive', url: (await startProvider(t)).url, auth_type: 'oauth2' });
  assert.deepEqual(await names('list my drive'), ['Team_Drive__sign_in']);
});

test("search mode is suggested past a client's limit, and makes the list cheap", async (t) => {
  const tools = Array.from({ length: 130 }, (_, n) =>
    tool(`tool_${n}`, { description: 'word '.repeat(150) }),
  );
  const { gateway } = await controlScene(t, {}, { tools });
  await gateway.createKey({ agent: 'vscode' });
  const all = await gateway.api('GET', '/agents/vscode');
  assert.deepEqual([all.tool_count, all.tool_limit, all.suggest_search], [130, 128, true]);

  const advice = async (agent) => (await gateway.api('POST', '/agents', { name: agent })).suggest_search;
  const deferring = await Promise.all(['claude-code', 'codex', 'cursor'].map(advice));
  assert.deepEqual([...deferring, await advice('unknown')], [false, false, false, true]);

  const searching = await gateway.api('PATCH', '/agents/vscode', { tool_mode: 'search' });
  assert.equal(searching.suggest_search, false);
  assert.ok(searching.token_estimate < all.token_estimate / 10);
});
