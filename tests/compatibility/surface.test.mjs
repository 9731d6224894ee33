// Adding is free; `make promises` records the additions. Removing fails here.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { apiFacts, currentFlags, currentOpenapi, FLAGS_SNAPSHOT, OPENAPI_SNAPSHOT } from './surface.mjs';

function missingFrom(current, recorded) {
  const present = new Set(current);
  return recorded.filter((fact) => !present.has(fact));
}

const recordedOpenapi = () => JSON.parse(fs.readFileSync(OPENAPI_SNAPSHOT, 'utf8'));

test('nothing that the REST API has promised is gone', async () => {
  assert.deepEqual(missingFrom(apiFacts(await currentOpenapi()), apiFacts(recordedOpenapi())), []);
});

test('a removed route, field or value would be noticed', () => {
  const removals = [
    ({ components }) => delete components.schemas.Server.properties.description,
    ({ components }) => components.schemas.Outcome.enum.pop(),
    ({ paths }) => delete Object.values(paths).find((methods) => methods.delete).delete,
  ];
  for (const remove of removals) {
    const lesser = recordedOpenapi();
    remove(lesser);
    assert.notDeepEqual(missingFrom(apiFacts(lesser), apiFacts(recordedOpenapi())), []);
  }
});

test('no command or flag is gone', async () => {
  const recorded = fs.readFileSync(FLAGS_SNAPSHOT, 'utf8').trimEnd().split('\n');
  assert.ok(recorded.includes('holdgate serve --listen'));
  assert.deepEqual(missingFrom(await currentFlags(), recorded), []);
});
