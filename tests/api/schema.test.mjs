import assert from 'node:assert/strict';
import { test } from 'node:test';
import { HOLDGATE_BIN, LOOPBACK_ONLY, run } from '../support/index.mjs';

// Generated URLs must reach nothing, so this runs in a network that has only loopback.
test('Schemathesis finds no server error, and no reply that differs from openapi.json', async () => {
  const script = `${import.meta.dirname}/schemathesis.mjs`;
  const env = { ...process.env, HOLDGATE_BIN };
  const { code, stdout, stderr } = await run(LOOPBACK_ONLY, [process.execPath, script], {
    env,
    timeout: 570_000,
  });
  assert.equal(code, 0, stdout + stderr);
});
