import assert from 'node:assert/strict';
import { test } from 'node:test';
import { closedPort } from '../support/index.mjs';
import { runAll, startStage, together } from './scene.mjs';

const failures = ({ checks }) => checks.filter(({ status }) => status === 'failed');
const named = ({ checks }, name) => checks.findLast((check) => check.name === name);

test('holdgate doctor', together, async (t) => {
  const scene = await startStage(t);
  const failsAt = (step, quirks, fix) => async (t) => {
    const s = await scene(t, quirks);
    const diagnosis = await s.api('GET', '/doctor');
    assert.deepEqual([diagnosis.success, failures(diagnosis).map(({ name }) => name)], [false, [step]]);
    assert.match(failures(diagnosis)[0].fix, fix);
    assert.deepEqual([s.auth.clients.size, s.prompts], [0, []]);
  };

  await runAll(t, {
    async 'passes a working server, and prints no secret'(t) {
      const [client_secret, key] = ['a-client-secret-of-some-length', 'a-key-in-the-query'];
      const oauth = { client_id: 'mine', client_secret };
      const s = await (
        await scene(t, { clients: [oauth] }, ({ url }) => ({ url: `${url}?key=${key}`, oauth }))
      ).signIn();
      const { code, stdout } = await scene.gateway.cli(['doctor', s.name]);
      assert.equal(code, 0, stdout);
      for (const step of [
        'Keyring',
        'Port',
        'URL scheme',
        'Proxy',
        'Clock',
        'Authorization server metadata',
        'Signed in',
      ]) {
        assert.ok(stdout.includes(step), `${step} is not in:\n${stdout}`);
      }
      for (const secret of [client_secret, key, scene.gateway.adminToken, ...s.auth.secrets])
        assert.ok(!stdout.includes(secret));
    },
    'names a wrong resource': failsAt(
      'Protected resource metadata',
      { resourceMetadata: { resource: 'https://other.example' } },
      /real address/,
    ),
    'names missing metadata': failsAt(
      'Authorization server metadata',
      { metadataPath: '/none' },
      /oauth\.token_url/,
    ),
    'names unadvertised PKCE': failsAt(
      'Authorization server metadata',
      { metadata: { code_challenge_methods_supported: [] } },
      /allow_unadvertised_pkce/,
    ),
    'names a missing client': failsAt(
      'OAuth client',
      { metadata: { registration_endpoint: undefined } },
      /--client-id/,
    ),
    async 'names a server that is down, and hides a key in its path'(t) {
      const key = 'Zm9vYmFyMTIzNDU2Nzg5MGFiY2RlZg1';
      const s = await scene(t, {}, { url: `http://127.0.0.1:${await closedPort()}/${key}/mcp` });
      const diagnosis = await s.api('GET', '/doctor');
      assert.match(failures(diagnosis)[0].detail, /refused/);
      assert.ok(!JSON.stringify(diagnosis).includes(key));
    },
    async 'names a missing API key'(t) {
      const s = await scene(t, { resourceMetadataPath: null });
      assert.deepEqual(
        failures(await s.api('GET', '/doctor')).map(({ name }) => name),
        ['API key'],
      );
    },
    async 'names a server that refuses its own provider’s tokens'(t) {
      const s = await (await scene(t)).signIn();
      s.provider.options.interceptMcp = ({ url }, response) =>
        url === '/mcp' && response.writeHead(401).end();
      assert.match(failures(await s.api('GET', '/doctor'))[0].detail, /refuses the token/);
    },
    async 'notices a clock that differs from the server’s'(t) {
      const interceptMcp = (_, response) =>
        void response.setHeader('date', new Date(Date.now() - 7_200_000).toUTCString());
      const clock = named(await (await scene(t, { interceptMcp })).api('GET', '/doctor'), 'Clock');
      assert.deepEqual([clock.status, /ahead of/.test(clock.detail)], ['warning', true]);
    },
    async 'names a proxy that is down, without its password'(t) {
      const { gateway } = await startStage(t);
      await gateway.api('PATCH', '/settings', {
        proxy: `http://ann:hunter2@127.0.0.1:${await closedPort()}`,
      });
      const proxy = named(await gateway.api('GET', '/doctor'), 'Proxy');
      assert.deepEqual([proxy.status, proxy.detail.includes('hunter2')], ['failed', false]);
    },
  });
});
