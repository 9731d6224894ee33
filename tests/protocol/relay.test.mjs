// `holdgate stdio`, between a client that launched it and the gateway.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  HOLDGATE_BIN,
  defer,
  gatewayFile,
  runCli,
  scratchEnv,
  signedInScene,
  startGateway,
  startPlainServer,
  startProcess,
  until,
} from '../support/index.mjs';
import { connectClient } from './peers/clients.mjs';
import * as legacy from './peers/legacy.mjs';

const request = (id, method, params) => JSON.stringify({ jsonrpc: '2.0', id, method, params });
const INITIALIZE = request(1, 'initialize', {
  protocolVersion: '2025-06-18',
  capabilities: {},
  clientInfo: { name: 'script', version: '1' },
});
const ECHO = request(2, 'tools/call', { name: 'up__echo', arguments: { message: 'piped' } });

async function pipe(gateway, input) {
  const { code, stdout, stderr } = await gateway.cli(['stdio'], { input });
  assert.equal(code, 0, stderr);
  const messages = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return (id) => messages.find((message) => message.id === id);
}

for (const modern of [false, true]) {
  test(`a ${modern ? 'modern' : 'legacy'} client outlives the gateway's restart`, async (t) => {
    const gateway = await startGateway(t);
    await gateway.addListedServer({ url: await legacy.serveHttp(t) });
    const { sdk, call, notified } = await connectClient(gateway, { stdio: true, modern });
    const uri = 'note://first';
    await (modern ? sdk.listen({ resourceSubscriptions: [uri] }) : sdk.subscribeResource({ uri }));

    const running = Promise.withResolvers();
    const lost = assert.rejects(
      call('up__wait', 'lost', { onprogress: running.resolve }),
      /outcome unknown/i,
    );
    await running.promise;
    await gateway.restart('SIGKILL');
    await lost;

    assert.equal(await call('up__elicit', 'still there?'), 'ann: still there?');
    await until(
      'the subscription',
      async () => (await call('up__touch'), notified('resources/updated').length > 0),
    );
  });
}

test('a piped script gets its replies, whatever else is among its lines', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer({ url: (await startPlainServer(t)).url });
  const reply = await pipe(gateway, `\uFEFF${INITIALIZE}\r\n\r\nnot json\r\n${ECHO}`);
  assert.equal(reply(1).result.protocolVersion, '2025-06-18');
  assert.equal(reply(null).error.code, -32700);
  assert.equal(reply(2).result.content[0].text, 'piped');
});

test('a call that is held when its input ends never runs', async (t) => {
  const { gateway, provider, ran, echo, untilHeld } = await signedInScene(t);
  provider.auth.revokeGrants();
  const relay = startProcess(t, HOLDGATE_BIN, ['stdio'], { env: gateway.env });
  relay.stdin.write(`${INITIALIZE}\n${ECHO}\n`);
  const { auth_url } = await gateway.events.next('oauth_required');
  relay.stdin.end();
  await until('the refusal', () => relay.output.stdout.includes('input has ended'));
  await untilHeld(0);
  await fetch(auth_url);
  await echo('later');
  assert.deepEqual(ran(), ['later']);
});

test("a gateway that a client starts keeps none of that client's variables", async (t) => {
  const env = scratchEnv({ env: { HOLDGATE_LISTEN: '127.0.0.1:0', OF_CLIENT: 'yes', LANG: 'C' } });
  await runCli(['stdio'], { env, input: INITIALIZE });
  const { pid } = gatewayFile(env.HOLDGATE_HOME);
  defer(t, () => process.kill(pid));
  const kept = fs.readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0');
  assert.deepEqual([kept.includes('LANG=C'), kept.includes('OF_CLIENT=yes')], [true, false]);
});
