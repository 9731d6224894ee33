// The catalogue's sandboxes around the real servers, and npx and uvx against registries of our own.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { listen, npmBin, PYTHON, run, sendJson, startGateway, textOf } from '../support/index.mjs';
import { folderWith, PROBER, UNPRIVILEGED } from './probing.mjs';

const npm = (name, ...args) => ({ command: process.execPath, args: [npmBin(`mcp-server-${name}`), ...args] });
const python = (name, ...args) => ({ command: PYTHON, args: ['-m', `mcp_server_${name}`, ...args] });

async function windowWith(t, cwd, server) {
  const gateway = await startGateway(t, { wrapper: UNPRIVILEGED });
  const { name } = await gateway.addListedServer(server);
  const client = await gateway.connectStdio([], { cwd });
  const call = async (tool, args = {}) =>
    textOf(await client.callTool({ name: `${name}__${tool}`, arguments: args }));
  return { gateway, call };
}

test('filesystem reaches its folders, even if it would itself allow more', async (t) => {
  const [notes, other] = [folderWith({}), folderWith({ key: 'the key' })];
  const { call } = await windowWith(t, notes, {
    catalogue: 'filesystem',
    inputs: { folders: notes },
    ...npm('filesystem', '/'),
  });
  await call('write_file', { path: `${notes}/new`, content: 'new' });
  assert.equal(fs.readFileSync(`${notes}/new`, 'utf8'), 'new');
  assert.match(await call('read_text_file', { path: `${other}/key` }), /ENOENT|does not exist/);
});

test('memory keeps its graph where it may write', async (t) => {
  const folder = folderWith({});
  const server = {
    ...npm('memory'),
    env: { MEMORY_FILE_PATH: `${folder}/graph` },
    sandbox: { write: [folder] },
  };
  const { call } = await windowWith(t, folder, server);
  await call('create_entities', { entities: [{ name: 'Gate', entityType: 'thing', observations: [] }] });
  assert.match(fs.readFileSync(`${folder}/graph`, 'utf8'), /Gate/);
});

test("git works in its window's project and in no other", async (t) => {
  const [project, other] = [folderWith({ 'a.txt': 'a' }), folderWith({ 'b.txt': 'b' })];
  for (const folder of [project, other]) await run('git', ['init', '--quiet', folder]);
  const { call } = await windowWith(t, project, { catalogue: 'git', ...python('git') });
  await call('git_add', { repo_path: project, files: ['a.txt'] });
  assert.match((await run('git', ['-C', project, 'status', '--short'])).stdout, /^A +a\.txt/);
  assert.doesNotMatch(await call('git_status', { repo_path: other }), /b\.txt/);
});

test('fetch reaches a private address only once that is allowed', async (t) => {
  const { origin } = await listen(t, (request, response) => response.end('the page'));
  const { gateway, call } = await windowWith(t, folderWith({}), {
    catalogue: 'fetch',
    ...python('fetch', '--ignore-robots-txt', '--allow-private-ips'),
  });
  assert.match(await call('fetch', { url: origin, raw: true }), /403/);
  const { code, stderr } = await gateway.cli(['edit', 'up', '--allow-host', new URL(origin).host]);
  assert.equal(code, 0, stderr);
  assert.match(await call('fetch', { url: origin, raw: true }), /the page/);
});

const source = fs.readFileSync(PROBER.args[0], 'utf8');

test('npx downloads into a cache of its own', async (t) => {
  const manifest = { name: 'prober', version: '1.0.0', bin: { prober: 'prober.cjs' } };
  const folder = folderWith({
    'package/package.json': JSON.stringify(manifest),
    'package/prober.cjs': `#!/usr/bin/env node\n${source}`,
  });
  await run('tar', ['-czf', 'prober.tgz', 'package'], { cwd: folder });
  const { origin } = await listen(t, (request, response) => {
    if (request.url === '/prober.tgz') return response.end(fs.readFileSync(`${folder}/prober.tgz`));
    const versions = { '1.0.0': { ...manifest, dist: { tarball: `${origin}/prober.tgz` } } };
    sendJson(response, request.url === '/prober' ? 200 : 404, {
      name: 'prober',
      'dist-tags': { latest: '1.0.0' },
      versions,
    });
  });
  const { gateway, call } = await windowWith(t, folderWith({}), {
    command: 'npx',
    args: ['-y', 'prober'],
    env: { npm_config_registry: origin },
    sandbox: {},
  });
  assert.equal(await call('attempt', { name: 'user', args: [] }), '4321');
  assert.ok(!fs.existsSync(`${gateway.env.HOME}/.npm`));
});

test('uvx downloads into a cache of its own', async (t) => {
  const [wheel, info] = ['prober-1.0-py3-none-any.whl', 'prober-1.0.dist-info'];
  const folder = folderWith({
    'prober.py': `import os\ndef main(): os.execvp("node", ["node", "-e", ${JSON.stringify(source)}])\n`,
    [`${info}/METADATA`]: 'Metadata-Version: 2.1\nName: prober\nVersion: 1.0\n',
    [`${info}/WHEEL`]: 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
    [`${info}/entry_points.txt`]: '[console_scripts]\nprober = prober:main\n',
    [`${info}/RECORD`]: '',
  });
  await run(PYTHON, ['-m', 'zipfile', '--create', wheel, 'prober.py', info], { cwd: folder });
  const { origin } = await listen(t, (request, response) => {
    if (request.url.endsWith('.whl')) return response.end(fs.readFileSync(`${folder}/${wheel}`));
    response.setHeader('content-type', 'text/html').end(`<a href="/${wheel}">${wheel}</a>`);
  });
  const { gateway, call } = await windowWith(t, folderWith({}), {
    command: PYTHON.replace(/python$/, 'uvx'),
    args: ['prober'],
    env: {
      UV_DEFAULT_INDEX: `${origin}/simple`,
      PATH: `${process.execPath.replace(/node$/, '')}:/usr/bin:/bin`,
    },
    sandbox: { read: [process.execPath] },
  });
  assert.equal(await call('attempt', { name: 'user', args: [] }), '4321');
  assert.ok(!fs.existsSync(`${gateway.env.HOME}/.cache`));
});
