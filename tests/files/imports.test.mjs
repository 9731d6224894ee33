// The lint of imports, on crates that are made to break it.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { scratchDir } from '../support/index.mjs';

const SOUND = {
  'policy/Cargo.toml': '[dependencies]\nholdgate-api = "0.1"\n',
  'policy/src/lib.rs': '',
  'clients/src/lib.rs': 'mod read;\nmod write;\npub use read::Entry;\n',
  'clients/src/read.rs': 'pub struct Entry;\n',
  'clients/src/write.rs': 'use crate::Entry;\npub struct Patch;\n',
  'gateway/src/lib.rs': 'mod edge;\nmod state;\n',
  'gateway/src/edge.rs': 'use crate::state::Store;\n',
  'gateway/src/state/mod.rs': 'mod store;\npub use store::Store;\n',
  'gateway/src/state/store.rs': '// Not crate::edge::serve.\npub struct Store;\n',
};

function lint(changed) {
  const crates = scratchDir();
  for (const [file, text] of Object.entries({ ...SOUND, ...changed })) {
    fs.mkdirSync(path.dirname(`${crates}/${file}`), { recursive: true });
    fs.writeFileSync(`${crates}/${file}`, text);
  }
  const script = `${import.meta.dirname}/../../scripts/imports/check.ts`;
  return spawnSync(process.execPath, [script, crates], { encoding: 'utf8' });
}

test('an import that points up or closes a ring fails the lint', () => {
  assert.equal(lint({}).status, 0);
  for (const [file, text, complaint] of [
    [
      'gateway/src/state/store.rs',
      'use crate::{\n  edge::{self, serve},\n};',
      /store\.rs uses crate::edge.*above/,
    ],
    ['gateway/src/state/store.rs', 'fn save() { super::super::edge::serve() }', /above/],
    [
      'clients/src/read.rs',
      'use super::write::Patch as Edit;\npub struct Entry;',
      /ring:\n.*read\.rs.*\n.*write\.rs/,
    ],
    ['policy/Cargo.toml', '[dependencies]\ntokio.workspace = true', /may not use tokio/],
  ]) {
    const { status, stderr } = lint({ [file]: text });
    assert.equal(status, 1);
    assert.match(stderr, complaint);
  }
});
