import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { test } from 'node:test';
import { defer, listen, runIsolated, scratchDir, startGateway, until } from '../support/index.mjs';
import { folderWith, probe, PROBER, UNPRIVILEGED } from './probing.mjs';

const unprivileged = (t, options) => startGateway(t, { wrapper: UNPRIVILEGED, ...options });

test('a confined command and its children reach the listed files and no others', async (t) => {
  const odd = 'a "b" $(c);--bind é';
  const top = folderWith({ 'docs/a': 'a', [`${odd}/b`]: 'b', 'private/key': 'key' });
  fs.symlinkSync(`${top}/private/key`, `${top}/docs/link`);
  const gateway = await unprivileged(t);
  const { allows, refuses } = await probe(gateway, { read: [`${top}/docs`], write: [`${top}/${odd}`] });
  assert.equal(await allows('user'), '4321');
  assert.equal(await allows('run', 'cat', `${top}/docs/a`), 'a');
  await allows('write', `${top}/${odd}/b`);
  assert.equal(fs.readFileSync(`${top}/${odd}/b`, 'utf8'), 'changed');
  await refuses('write', `${top}/docs/a`);
  // The folders on the way to a listed one lie in the sandbox's own /tmp.
  await allows('write', `${top}/new`);
  assert.ok(!fs.existsSync(`${top}/new`));
  await refuses('read', `${top}/private/key`);
  await refuses('read', `${top}/docs/link`);
  await refuses('run', 'cat', `${top}/private/key`);
  await refuses('signal', gateway.process.pid);
  await refuses('read', `/proc/${gateway.process.pid}/environ`);
});

test('the home stays hidden inside a listed folder, and cannot be moved out of hiding', async (t) => {
  const top = folderWith({ 'data/note': 'note' });
  const gateway = await unprivileged(t, { home: `${top}/data/holdgate` });
  const { allows, refuses } = await probe(gateway, { write: [top], read: [gateway.home] });
  await allows('write', `${top}/data/note`);
  await refuses('read', `${gateway.home}/gateway.json`);
  await refuses('write', `${gateway.home}/planted`);
  await refuses('run', 'sh', '-c', 'mv "$0" "$0.moved" && mv "$0.moved" "$0"', `${top}/data`);
});

test("a confined command has its window's project and locale, and none of its other variables", async (t) => {
  const [project, gateway] = [folderWith({ a: 'a' }), await unprivileged(t, { env: { OF_GATEWAY: '1' } })];
  const window = { cwd: project, env: { ...gateway.env, OF_WINDOW: '1', LANG: 'de_DE.UTF-8' } };
  const { allows } = await probe(
    gateway,
    { write: ['${project}'] },
    { window, server: { env: { OWN: 'own' } } },
  );
  assert.equal(await allows('read', 'a'), 'a');
  const variables = JSON.parse(await allows('variables'));
  assert.partialDeepStrictEqual(variables, { OWN: 'own', LANG: 'de_DE.UTF-8', HOME: gateway.env.HOME });
  assert.deepEqual(
    Object.keys(variables).filter((name) => /^(OF_|HOLDGATE|XDG_RUNTIME)/.test(name)),
    [],
  );

  await allows('write', `${variables.npm_config_cache}-note`);
  await gateway.api('DELETE', '/servers/boxed');
  await until('its own folder to go', () => fs.readdirSync(`${gateway.home}/sandboxes`).length === 0);
});

test('a window that has no project does not lend the whole home folder', async (t) => {
  const HOME = folderWith({ '.ssh/key': 'key' });
  const gateway = await unprivileged(t, { env: { HOME, XDG_RUNTIME_DIR: scratchDir() } });
  const { refuses } = await probe(gateway, { write: ['${project}'] }, { window: { cwd: HOME } });
  await refuses('read', `${HOME}/.ssh/key`);
});

test('no socket leads out, and a refused host can be allowed', async (t) => {
  const web = () => listen(t, (request, response) => response.end('reached'));
  const [listed, other, folder] = [await web(), await web(), scratchDir()];
  const sockets = [`${folder}/agent`, `\0holdgate-test-${process.pid}`];
  for (const path of sockets) {
    const server = net.createServer((socket) => socket.end()).listen(path);
    defer(t, () => server.close());
    await once(server, 'listening');
  }
  const gateway = await unprivileged(t);
  const { host, port } = new URL(listed.origin);
  const { allows, refuses } = await probe(gateway, { write: [folder], network: [host] });
  assert.equal(await allows('curl', listed.origin), 'reached');
  assert.equal(await allows('curl', '--proxytunnel', listed.origin), 'reached');
  await refuses('connect', { host: '127.0.0.1', port });
  for (const path of sockets) await refuses('connect', { path });
  await refuses('curl', other.origin);

  const refused = new URL(other.origin).host;
  assert.deepEqual((await gateway.api('GET', '/servers/boxed')).refused_hosts, [refused]);
  assert.match((await gateway.cli(['show', 'boxed'])).stdout, new RegExp(`--allow-host '?${refused}`));
  await until('the log to name it', async () =>
    (await gateway.cli(['logs', 'boxed'])).stdout.includes(refused),
  );
  const edited = (
    await gateway.cli(['edit', 'boxed', '--allow-host', refused, '--disallow', host, '--json'])
  ).json();
  assert.deepEqual(
    [edited.sandbox, edited.refused_hosts],
    [{ read: [], write: [folder], network: [refused] }, []],
  );
  assert.equal(await allows('curl', other.origin), 'reached');
  await refuses('curl', listed.origin);
});

test('names, private addresses and proxies', () => runIsolated(`${import.meta.dirname}/names.cases.mjs`));

test('a wrong entry is named, and the sandbox outlives other edits and an export', async (t) => {
  const gateway = await startGateway(t);
  for (const [server, field, named] of [
    [{ ...PROBER, sandbox: { read: ['/srv', 'notes'] } }, 'sandbox.read[1]', 'notes'],
    [{ ...PROBER, sandbox: { network: ['https://a.example'] } }, 'sandbox.network[0]', 'https://a.example'],
    [{ ...PROBER, sandbox: { hosts: [] } }, 'sandbox.hosts', 'hosts'],
    [{ url: 'http://127.0.0.1:1/mcp', sandbox: {} }, 'sandbox', 'command'],
  ]) {
    const { status, body } = await gateway.request('POST', '/servers', { name: 'up', ...server });
    assert.equal(status, 400);
    assert.ok(
      [field, named].every((part) => JSON.stringify(body).includes(part)),
      JSON.stringify(body),
    );
  }
  const sandbox = { read: ['~/notes'], write: ['${project}'], network: ['*.example.com'] };
  await gateway.addServer({ ...PROBER, sandbox, is_enabled: false });
  assert.deepEqual(
    (await gateway.cli(['edit', 'up', '--description', 'x', '--json'])).json().sandbox,
    sandbox,
  );

  const [file, other] = [`${scratchDir()}/export.json`, await startGateway(t)];
  fs.writeFileSync(file, (await gateway.cli(['export'])).stdout);
  await other.cli(['import', file]);
  assert.deepEqual((await other.api('GET', '/servers/up')).sandbox, sandbox);
  assert.equal((await gateway.cli(['edit', 'up', '--sandbox=false', '--json'])).json().sandbox, null);
});

for (const [lack, setUp, named] of [
  ['bubblewrap', 'mount --bind /dev/null /usr/bin/bwrap', /bubblewrap/],
  ['user namespaces', 'echo 0 > /proc/sys/user/max_user_namespaces', /user namespaces/],
]) {
  test(`without ${lack} a confined server stays down, and says so`, async (t) => {
    const wrapper = ['unshare', '--map-root-user', '--mount', 'sh', '-c', `${setUp} && exec "$@"`, 'sh'];
    const [gateway, mark] = [await startGateway(t, { wrapper }), `${scratchDir()}/ran`];
    await gateway.addServer({ command: 'touch', args: [mark], sandbox: { write: ['/'] } });
    const { problem } = await gateway.untilServer('up', ({ status }) => status === 'error');
    assert.match(problem.message, named);
    assert.ok(!fs.existsSync(mark));
    const doctor = await gateway.cli(['doctor']);
    assert.match(doctor.stdout, named);
    assert.notEqual(doctor.code, 0);
    assert.equal((await gateway.api('GET', '/catalogue/memory')).sandbox, null);
  });
}

test("VS Code's sandbox comes in no weaker than it was", async (t) => {
  const sandbox = {
    filesystem: { allowWrite: ['${workspaceFolder}/out', './data', 'logs/*.txt'], denyWrite: ['data/keep'] },
    network: { allowedDomains: ['api.example.com', '*.example.org'] },
  };
  const file = {
    servers: { up: { ...PROBER, sandboxEnabled: true, sandbox }, plain: { ...PROBER, sandbox } },
    sandbox: { network: { deniedDomains: ['ads.example.org'] } },
  };
  const [project, gateway] = [
    folderWith({ '.vscode/mcp.json': JSON.stringify(file) }),
    await startGateway(t),
  ];
  const { stdout, stderr } = await gateway.cli(['import', `${project}/.vscode/mcp.json`]);
  assert.deepEqual((await gateway.untilServer()).sandbox, {
    read: [project],
    write: [`${project}/out`],
    network: ['api.example.com'],
  });
  for (const lost of ['/data', 'logs/*.txt', '*.example.org'])
    assert.ok((stdout + stderr).includes(lost), lost);
  assert.equal((await gateway.api('GET', '/servers/plain')).sandbox, null);
});
