// The official suite, with the gateway in front of the Python SDK's reference server.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import {
  closedPort,
  filesUnder,
  npmBin,
  PYTHON,
  ROOT,
  run,
  scratchDir,
  startGateway,
  startProcess,
  until,
} from '../support/index.mjs';

const REFERENCE = `${ROOT}/tests/.venv/mcp-source/examples/servers/everything-server/mcp_everything_server/server.py`;
const suite = (...args) => run(process.execPath, [npmBin('conformance'), ...args], { timeout: 400_000 });

async function requiredScenarios(revision) {
  const { stdout } = await suite('list', '--requirements', revision);
  const [, block] = stdout.match(/^Server scenarios.*\n((?: {2}- .+\n)+)/m);
  return block.match(/(?<=- )\S+/g);
}

test('conformance as a server', async (t) => {
  const port = await closedPort();
  const url = `http://127.0.0.1:${port}/mcp`;
  startProcess(t, PYTHON, [REFERENCE, '--port', `${port}`, '--log-level', 'ERROR']);
  const gateway = await startGateway(t);
  await gateway.api('PATCH', '/settings', { allow_anonymous: true });
  await until('the reference server', () => fetch(url, { method: 'POST' }));
  await gateway.addListedServer({ url });

  for (const [revision, count] of [
    ['2025-11-25', 30],
    ['2026-07-28', 37],
  ]) {
    const results = scratchDir();
    const [scenarios] = await Promise.all([
      requiredScenarios(revision),
      suite('server', '--url', `${gateway.url}/mcp/s/up`, '--requirements', revision, '-o', results),
    ]);
    assert.equal(scenarios.length, count);
    for (const scenario of scenarios) {
      await t.test(`${revision} ${scenario}`, () => {
        const isOwn = (file) =>
          path.relative(results, file).match(/^server-(.+)-\d{4}-.*checks\.json$/)?.[1] === scenario;
        const checks = JSON.parse(fs.readFileSync(filesUnder(results).find(isOwn)));
        assert.deepEqual(
          checks.filter(({ status }) => status === 'FAILURE'),
          [],
        );
        assert.ok(checks.some(({ status }) => status === 'SUCCESS'));
      });
    }
  }
});
