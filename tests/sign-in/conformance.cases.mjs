import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { assertIsolated, filesUnder, npmBin, run, scratchDir } from '../support/index.mjs';

assertIsolated();

const conformance = (args, options) => run(process.execPath, [npmBin('conformance'), ...args], options);
const client = `"${process.execPath}" "${import.meta.dirname}/conformance-client.mjs"`;
const EXTENSIONS = {
  '2025-11-25': [
    'auth/client-credentials-basic',
    'auth/client-credentials-jwt',
    'auth/enterprise-managed-authorization',
    'auth/wif-jwt-bearer',
    'auth/dpop',
    'auth/dpop-nonce',
  ],
  '2026-07-28': [],
};

async function requiredIn(revision) {
  const { stdout } = await conformance(['list', '--requirements', revision]);
  const required = stdout.split('\n\n').find((section) => section.includes('- auth/'));
  return required.match(/auth\/\S+/g);
}

for (const [revision, extensions] of Object.entries(EXTENSIONS)) {
  test(revision, async (t) => {
    const [out, scenarios] = [scratchDir(), [...(await requiredIn(revision)), ...extensions]];
    const args = [
      'client',
      '--command',
      client,
      '--requirements',
      revision,
      '--timeout',
      '130000',
      '-o',
      out,
    ];
    await conformance(args, { env: { ...process.env, SCENARIOS: scenarios.join(' ') }, timeout: 140_000 });

    for (const scenario of scenarios) {
      await t.test(scenario, () => {
        const isOwn = new RegExp(`/${scenario}-\\d{4}-[^/]+/checks.json$`);
        const checks = JSON.parse(fs.readFileSync(filesUnder(out).find((file) => isOwn.test(file))));
        assert.deepEqual(
          checks.filter(({ status }) => status === 'FAILURE' || status === 'WARNING'),
          [],
        );
        assert.ok(checks.some(({ status }) => status === 'SUCCESS'));
      });
    }
  });
}
