// What the client, the person and the history are told of a call.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { failureOf, startGateway, startProvider, track, until } from '../support/index.mjs';
import { controlScene, untilApprovals } from './scene.mjs';

test("the history keeps no server's words, which may quote the arguments", async (t) => {
  const { gateway, server, call } = await controlScene(t);
  server.intercept = (request, response, { method, params }) =>
    method === 'tools/call' && response.writeHead(422).end(`Cannot read ${params.arguments.message}`);
  assert.match(await failureOf(call('up__readFile', { message: 'my-diary' })), /Cannot read my-diary/);

  const record = await until('the record', async () => (await gateway.api('GET', '/calls')).calls[0]);
  assert.equal(record.error, 'The server answered HTTP 422.');
});

test('a server that nobody signs in to does not report a sign-in', async (t) => {
  const { call } = await controlScene(t);
  assert.match(await failureOf(call('up__sign_in')), /Unknown tool/);
});

test("an anonymous client's call is not shown as the default user's", async (t) => {
  const agent = { tool_rules: [{ action: 'ask' }] };
  const { gateway, call } = await controlScene(t, agent, { key: { anonymous: true } });
  track(call('up__readFile'));
  assert.equal((await untilApprovals(gateway, 1))[0].user, 'anonymous');
});

test('nobody is told to sign in where the server takes client credentials', async (t) => {
  const client = { client_id: 'robot', client_secret: 'a-secret-of-the-robot' };
  const [provider, gateway] = [await startProvider(t, { clients: [client] }), await startGateway(t)];
  const oauth = { ...client, grant: 'client_credentials' };
  await gateway.addServer({ url: provider.url, oauth, auth_scope: 'user' });
  const work = await gateway.connect({ key: (await gateway.createKey({ user: 'work' })).token });

  const told = await failureOf(work.callTool({ name: 'up__echo' }));
  assert.match(told, /holdgate doctor up/);
  assert.doesNotMatch(told, /anonymous|login/);
});
