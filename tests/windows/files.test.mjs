import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { HOLDGATE_BIN, run, startGateway } from '../support/index.mjs';
import { REPORTER, awkwardDir } from './support.mjs';

test('a client’s file is imported, connected and restored at its Windows path', async (t) => {
  const APPDATA = awkwardDir();
  const gateway = await startGateway(t, { env: { APPDATA } });
  const file = path.join(APPDATA, 'Claude', 'claude_desktop_config.json');
  const entry = { command: process.execPath, args: [REPORTER, String.raw`\\nas\R&D`] };
  const text = JSON.stringify({ mcpServers: { notes: entry } }, null, 2).replaceAll('\n', '\r\n');
  const asNotepadSaves = Buffer.from(`\ufeff${text}`, 'utf16le');
  fs.mkdirSync(path.dirname(file));
  fs.writeFileSync(file, asNotepadSaves);
  const succeeds = async (...args) => {
    const { code, stdout, stderr } = await gateway.cli(args);
    assert.equal(code, 0, stderr);
    return stdout + stderr;
  };

  await succeeds('import', file);
  const { command, args } = await gateway.untilServer('notes');
  assert.deepEqual({ command, args }, entry);
  assert.ok((await succeeds('connect', 'claude-desktop')).includes(file));
  const { mcpServers } = JSON.parse(fs.readFileSync(file, 'utf16le').slice(1));
  assert.equal(mcpServers.holdgate.command, HOLDGATE_BIN);
  await succeeds('disconnect', 'claude-desktop');
  assert.deepEqual(fs.readFileSync(file), asNotepadSaves);
});

test('the line for any other client runs in cmd, and reaches this home', async (t) => {
  const gateway = await startGateway(t, { home: awkwardDir() });
  await gateway.addListedServer({ command: process.execPath, args: [REPORTER] });
  const { command_line } = (await gateway.cli(['connect', 'other', '--json'])).json();
  const line = command_line.replace(/ stdio --agent \S+/, ' list');
  const env = { ...gateway.env, HOLDGATE_HOME: undefined };
  const { stdout, stderr } = await run(line, [], { env, shell: true });
  assert.match(stdout, /\bup\b/, stderr);
});
