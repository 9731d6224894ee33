// Runs Schemathesis against a gateway of its own. Further arguments go to it, as in:
//   scripts/loopback-only.sh node tests/api/schemathesis.mjs --max-examples=200 --phases=coverage,fuzzing
import assert from 'node:assert/strict';
import os from 'node:os';
import { serviceScene } from '../accounts/scenes.mjs';
import { PYTHON, run, scratchDir } from '../support/index.mjs';

const addresses = Object.values(os.networkInterfaces()).flat();
assert.ok(
  addresses.every(({ internal }) => internal),
  'run this through scripts/loopback-only.sh',
);

const CHECKS = [
  'not_a_server_error',
  'status_code_conformance',
  'content_type_conformance',
  'response_schema_conformance',
];

const env = { PATH: scratchDir(), MCP_OAUTH_MAX_WAIT_SECONDS: '0.05' };
const { gateway, connectService } = await serviceScene(null, { gateway: { env } });
await connectService('me');

const { code, stdout, stderr } = await run(
  PYTHON,
  [
    ...['-m', 'schemathesis.cli', 'run', `${gateway.url}/api/v1/openapi.json`],
    ...['--header', `Authorization: Bearer ${gateway.adminToken}`, `--checks=${CHECKS}`],
    ...['--exclude-path-regex', '^/events$|/shutdown$', '--seed=4653', '--generation-database=none'],
    ...[
      '--phases=fuzzing',
      '--max-examples=5',
      '--suppress-health-check=all',
      '--no-color',
      '--warnings=off',
    ],
    ...process.argv.slice(2),
  ],
  {
    cwd: scratchDir(),
    env: {
      SCHEMATHESIS_HOOKS: 'schemathesis_hooks',
      PYTHONPATH: import.meta.dirname,
      PYTHONDONTWRITEBYTECODE: '1',
    },
    timeout: 3_600_000,
  },
);
console.log(stdout + stderr);
await gateway.api('GET', '/status');
assert.doesNotMatch(gateway.log, /panicked/);
process.exit(code ?? 1);
