import assert from 'node:assert/strict';
import { test } from 'node:test';
import { failureOf, signedInScene, until } from '../support/index.mjs';
import { startSmallDisk } from './small-disk.mjs';

async function sceneOnSmallDisk(t) {
  const disk = await startSmallDisk(t);
  return { disk, gateway: disk.gateway, scene: await signedInScene(t, { gateway: disk.gateway }) };
}

/** Starts it where it cannot write `gateway.json`, which the usual start waits for. */
async function startWithoutWriting(gateway) {
  gateway.spawn();
  return until('the gateway to answer', () => gateway.api('GET', '/status')).catch((error) =>
    assert.fail(`${error.message}\n${gateway.log}`),
  );
}

async function assertRefusesChanges(gateway, why) {
  const { status, body } = await gateway.request('POST', '/keys', { agent: 'refused' });
  assert.equal(status, 503);
  assert.match(body.message, why);
  assert.match((await gateway.api('GET', '/status')).storage_problem.message, why);
  assert.equal((await gateway.request('GET', '/agents/refused')).status, 404);
}

test('on a full disk calls go on, changes are refused whole, and the history catches up afterwards', async (t) => {
  const { disk, gateway, scene } = await sceneOnSmallDisk(t);
  disk.fill();
  await assertRefusesChanges(gateway, /disk is full/);
  assert.equal(await scene.echo('while full'), 'while full');

  disk.free();
  await gateway.createKey({ agent: 'accepted' });
  assert.equal((await gateway.api('GET', '/status')).storage_problem, null);
  assert.equal((await gateway.api('GET', '/calls')).calls.length, 1);
  await gateway.restart();
  await gateway.api('GET', '/agents/accepted');
});

test('a refresh token is not spent on a full disk, so the grant outlives a restart there', async (t) => {
  const { disk, gateway, scene } = await sceneOnSmallDisk(t);
  const { token: key } = await gateway.createKey({ hold_seconds: 1 });
  const impatient = await gateway.connect({ key });
  disk.fill();
  scene.provider.auth.expireTokens();
  assert.match(await failureOf(impatient.callTool({ name: 'up__echo', arguments: {} })), /disk is full/);
  assert.deepEqual(scene.provider.auth.refreshes, []);

  await gateway.stop();
  await startWithoutWriting(gateway);
  await scene.reconnect();
  const held = scene.echo('with room');
  assert.equal((await scene.untilHeld(1))[0].reason, 'storage');
  disk.free();
  assert.equal(await held, 'with room');
  assert.deepEqual([scene.ran(), scene.provider.auth.paramsAt('/authorize').length], [['with room'], 1]);
});

for (const signal of ['SIGTERM', 'SIGKILL']) {
  test(`after ${signal}, it starts on a full disk and serves calls`, async (t) => {
    const { disk, gateway, scene } = await sceneOnSmallDisk(t);
    await gateway.stop(signal);
    disk.fill();
    await startWithoutWriting(gateway);
    await scene.reconnect();
    assert.equal(await scene.echo('while full'), 'while full');
  });

  test(`after ${signal}, it starts in a read-only home, serves calls, and saves again when it can`, async (t) => {
    const { disk, gateway, scene } = await sceneOnSmallDisk(t);
    await gateway.stop(signal);
    await disk.remount('ro');
    await startWithoutWriting(gateway);
    await scene.reconnect();
    assert.equal(await scene.echo('read-only'), 'read-only');
    await assertRefusesChanges(gateway, /read-only/);

    await disk.remount('rw');
    await gateway.createKey({ agent: 'accepted' });
    await gateway.restart();
    assert.equal((await gateway.api('GET', '/keys')).keys.length, 2);
  });
}
