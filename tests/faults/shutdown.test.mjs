import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { failureOf, sendJson, signedInScene, startGateway, textOf, until } from '../support/index.mjs';

function isRunning(pid) {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('SIGTERM answers a held call, and writes the history', async (t) => {
  const scene = await signedInScene(t);
  await scene.echo('done');
  const held = await scene.hold('waiting');
  assert.equal((await scene.gateway.stop()).code, 0);
  assert.match(await failureOf(held.result), /stopp/i);

  await scene.gateway.start();
  const { calls } = await scene.gateway.api('GET', '/calls');
  assert.deepEqual(
    calls.map((call) => [call.outcome === 'ok', call.held]),
    [
      [false, 'sign_in'],
      [true, null],
    ],
  );
  assert.deepEqual(scene.ran(), ['done']);
});

test('SIGTERM waits for a refresh that is under way, and saves its token', async (t) => {
  const scene = await signedInScene(t);
  const { gateway, provider } = scene;
  const rotated = new Promise((resolve) => {
    provider.options.sendToken = (response, reply) => resolve(() => sendJson(response, 200, reply));
  });
  provider.auth.expireTokens();
  scene.call('interrupted').catch(() => {});
  const sendReply = await rotated;
  provider.options.sendToken = undefined;

  const stopped = gateway.stop();
  await until('the port to close', () =>
    fetch(gateway.url).then(
      () => false,
      () => true,
    ),
  );
  sendReply();
  assert.equal((await stopped).code, 0);

  await gateway.start();
  provider.auth.expireTokens();
  await scene.reconnect();
  assert.equal(await scene.echo('no sign-in needed'), 'no sign-in needed');
});

test('SIGTERM ends a child that will not go, even behind a launcher', async (t) => {
  const gateway = await startGateway(t);
  const args = ['-c', '"$0" "$1"; true', process.execPath, `${import.meta.dirname}/stubborn-server.mjs`];
  await gateway.addListedServer({ command: 'sh', args });
  const pid = Number(textOf(await gateway.api('POST', '/servers/up/tools/pid/call', {})));
  assert.ok(isRunning(pid));

  assert.equal((await gateway.stop()).code, 0);
  await until('the child to end', () => !isRunning(pid));
});
