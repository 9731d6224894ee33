import assert from 'node:assert/strict';
import net from 'node:net';
import { test } from 'node:test';
import { rawRequest, run, signedInScene, until } from '../support/index.mjs';

test('after running out of descriptors it accepts connections again', async (t) => {
  const { gateway, echo } = await signedInScene(t, { gateway: { wrapper: ['prlimit', '--nofile=64:64'] } });
  const crowd = Array.from({ length: 100 }, () =>
    net.connect(gateway.port, '127.0.0.1').on('error', () => {}),
  );
  await until('the warning', () => gateway.log.includes('could not be accepted'));
  for (const socket of crowd) socket.destroy();
  assert.equal((await rawRequest(`${gateway.url}/metrics`)).status, 401);
  assert.equal(await echo('again'), 'again');
});

test('a limit on file sizes fails the write, and not the process', async (t) => {
  const { gateway, echo } = await signedInScene(t);
  await run('prlimit', ['--pid', String(gateway.process.pid), '--fsize=1000:']);
  assert.equal((await gateway.request('POST', '/keys', { agent: 'refused' })).status, 503);
  assert.equal(await echo('alive'), 'alive');
});

test('children that flood their output do not keep other calls waiting', async (t) => {
  const { gateway, echo } = await signedInScene(t);
  await gateway.addServer({ name: 'out', command: 'yes' });
  await gateway.addServer({ name: 'err', command: 'sh', args: ['-c', 'yes >&2'] });
  const noisy = { command: process.execPath, args: [`${import.meta.dirname}/noisy-server.mjs`] };
  await gateway.addListedServer({ name: 'json', env: { API_KEY: 'AAAAAAAAAAAB' }, ...noisy });
  await until('the flood', () => /\[err\].*left out/.test(gateway.log));
  await gateway.api('POST', '/servers/json/tools/flood/call', {});

  // A gateway that gives the flood its thread answers about one call for each of the flood's rounds.
  const rounds = () => gateway.log.split('a round of noise').length - 1;
  let calls = 0;
  while (rounds() < 2) calls += Number((await echo('heard')) === 'heard');
  assert.ok(calls > 3 * rounds(), `${calls} calls in ${rounds()} rounds`);
});
