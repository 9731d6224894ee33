import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { filesUnder, startKeyring, textOf, until } from '../support/index.mjs';
import { runAll, startStage, together } from './scene.mjs';

async function signedIn(t, quirks) {
  const keyring = await startKeyring(t);
  const { DBUS_SESSION_BUS_ADDRESS } = keyring.env;
  const scene = await startStage(t, { env: { DBUS_SESSION_BUS_ADDRESS } });
  return Object.assign(await (await scene(t, quirks)).signIn(), { keyring });
}

async function restart(s) {
  await s.gateway.restart();
  s.client = s.gateway.connect();
}

async function assertHeldUntilUnlocked(s) {
  const call = s.call('held');
  await until(
    'the hold',
    async () => (await s.gateway.api('GET', '/held-calls')).held_calls[0]?.reason === 'unlock',
  );
  assert.deepEqual(s.auth.refreshes, []);
  await s.keyring.restart();
  assert.deepEqual([textOf(await call), s.prompts], ['held', []]);
}

test('keeping grants in the keyring', together, (t) =>
  runAll(t, {
    async 'keyring-size-cap'(t) {
      const s = await signedIn(t, { tokenPadding: 'x'.repeat(6000) });
      await restart(s);
      await s.assertWorks();
      assert.deepEqual(s.auth.refreshes, []);
    },
    async 'keyring-locked at the start'(t) {
      const s = await signedIn(t);
      await s.keyring.lock();
      await restart(s);
      await assertHeldUntilUnlocked(s);
    },
    async 'keyring-locked spends no refresh token that it could not replace'(t) {
      const s = await signedIn(t);
      await s.keyring.lock();
      s.auth.expireTokens();
      await assertHeldUntilUnlocked(s);
    },
    async 'keyring-prompts'(t) {
      const s = await signedIn(t);
      await s.keyring.stop();
      await s.assertWorks();
    },
    async 'keyring-absent'(t) {
      const s = await (await (await startStage(t))(t)).assertLasts();
      const { checks } = await s.gateway.api('GET', '/doctor');
      assert.match(
        checks.find(({ name }) => name === 'Keyring').detail,
        /encrypted file .*, whose key is in/,
      );
      for (const file of filesUnder(s.gateway.home)) {
        const bytes = fs.readFileSync(file);
        assert.ok(!s.auth.secrets.some((secret) => bytes.includes(secret)), file);
      }
    },
  }),
);
