import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import {
  filesUnder,
  runCli,
  scratchDir,
  scratchEnv,
  startGateway,
  startPlainServer,
  textOf,
} from '../support/index.mjs';
import { samples, save, VARIABLES } from './samples.mjs';

const NOWHERE = 'http://127.0.0.1:9/mcp';
const mcpServers = (servers) => JSON.stringify({ mcpServers: servers });
const scratchFile = (content, name = 'mcp.json') => save(`${scratchDir()}/${name}`, content);
const names = async (g) => (await g.api('GET', '/servers')).servers.map(({ name }) => name).sort();

for (const [client, { file, text }] of Object.entries(samples(NOWHERE))) {
  test(`${client}: its servers are found where it keeps them, and in a copy under any name`, async () => {
    const env = scratchEnv({ env: VARIABLES });
    save(`${env.HOME}/${file}`, text);
    for (const source of [[], [scratchFile(text, 'copy.txt')]]) {
      const { servers } = (await runCli(['import', ...source, '--dry-run', '--json'], { env })).json();
      assert.deepEqual(
        servers.map(({ name, url, headers, command, args }) => ({
          name,
          to: url ?? [command, ...args],
          headers,
        })),
        [
          { name: 'docs', to: NOWHERE, headers: { Authorization: 'Bea****ent' } },
          { name: 'files', to: ['/no/such/server', '--root', '/srv'], headers: undefined },
        ],
      );
    }
    assert.deepEqual(filesUnder(env.HOLDGATE_HOME), [], 'a dry run leaves nothing behind');
  });
}

test('all clients merge into two servers that work, and a second import adds nothing', async (t) => {
  const [g, docs] = await Promise.all([startGateway(t), startPlainServer(t)]);
  for (const { file, text } of Object.values(samples(docs.url))) save(`${g.env.HOME}/${file}`, text);

  const first = await g.cli(['import', '--json'], { env: VARIABLES });
  assert.equal(first.code, 0, first.stderr);
  const summary = ({ name, outcome, found_in }) => [name, outcome, found_in.length];
  assert.deepEqual(first.json().items.map(summary), [
    ['docs', 'added', 34],
    ['files', 'added', 34],
  ]);

  assert.equal((await g.api('GET', '/clients')).clients.length, 34, 'each client has a sample');

  await g.untilServer('docs');
  const sent = await (await g.connect()).callTool({ name: 'docs__headers', arguments: {} });
  assert.equal(JSON.parse(textOf(sent)).authorization, `Bearer ${VARIABLES.DOCS_TOKEN}`);
  for (const text of [
    first.stdout,
    first.stderr,
    ...filesUnder(g.home).map((file) => fs.readFileSync(file)),
  ]) {
    assert.ok(!text.includes(VARIABLES.DOCS_TOKEN), 'the token is in the vault alone');
  }

  assert.match((await g.cli(['import'], { env: VARIABLES })).stdout, /Nothing was added/);
  assert.deepEqual(await names(g), ['docs', 'files']);
});

test('a server whose value is missing waits for an answer', async (t) => {
  const [g, docs] = await Promise.all([startGateway(t), startPlainServer(t)]);
  const file = scratchFile(mcpServers({ docs: { url: docs.url, headers: { 'X-Key': '${input:key}' } } }));
  const unanswered = await g.cli(['import', file]);
  assert.equal(unanswered.code, 4);
  assert.match(unanswered.stderr, /left out until it has a value for key/);
  assert.deepEqual(await names(g), []);

  assert.equal((await g.cli(['import', file, '--answers', '-'], { input: 'key="s3cret"\n' })).code, 0);
  await g.untilServer('docs');
  assert.equal(docs.requests.at(-1).headers['x-key'], 's3cret');
  assert.equal((await g.cli(['import', file, '--json'])).json().items[0].outcome, 'already_there');
});

test("a project's file takes its folder and its envFile from the project", async () => {
  const project = scratchDir();
  save(`${project}/.env`, '# mine\nexport LEVEL=debug\n');
  const entry = {
    command: 'node',
    args: ['./server.js', '${workspaceFolder}'],
    envFile: '${workspaceFolder}/.env',
  };
  save(`${project}/.vscode/mcp.json`, JSON.stringify({ servers: { app: entry } }));
  const { servers } = (
    await runCli(['import', '.vscode/mcp.json', '--dry-run', '--json'], { cwd: project })
  ).json();
  assert.deepEqual(servers, [
    { name: 'app', command: 'node', args: ['./server.js', project], env: { LEVEL: 'debug' }, project },
  ]);
});

test('two projects each have a server of one name, and an allow-list of tools holds', async (t) => {
  const [g, docs] = await Promise.all([startGateway(t), startPlainServer(t)]);
  const projects = [scratchDir(), scratchDir()];
  for (const project of projects) {
    const file = save(
      `${project}/.gemini/settings.json`,
      mcpServers({ docs: { httpUrl: docs.url, includeTools: ['echo'] } }),
    );
    assert.equal((await g.cli(['import', file])).code, 0);
  }
  const { servers } = await g.api('GET', '/servers');
  assert.deepEqual(
    servers.map(({ name, project }) => [name, project]),
    projects.map((project) => ['docs', project]),
  );
  assert.match((await g.cli(['remove', 'docs'])).stderr, /Several projects have a server named 'docs'/);
  const { id } = await g.untilServer(String(servers[1].id));
  assert.ok((await g.cli(['show', String(id)])).stdout.includes(projects[1]));
  for (const project of [`${projects[0]}/`, 'relative']) {
    assert.equal((await g.request('PATCH', `/servers/${id}`, { project })).status, 400);
  }

  const { tools } = await g.api('GET', `/servers/${id}/tools`);
  assert.deepEqual(
    tools.map(({ name, turned_off }) => [name, turned_off]),
    [
      ['echo', false],
      ['headers', true],
    ],
  );
  for (const name of ['headers', 'echo']) await g.request('POST', `/servers/${id}/tools/${name}/call`, {});
  assert.equal(docs.calls.length, 1);
});

test('an install link is imported, and takes no value from this machine', async () => {
  const link = (entry) =>
    `cursor://anysphere.cursor-deeplink/mcp/install?name=docs&config=${btoa(JSON.stringify(entry))}`;
  const read = async (entry) =>
    (
      await runCli(['import', link(entry), '--dry-run', '--json'], { env: scratchEnv({ env: VARIABLES }) })
    ).json();
  assert.deepEqual((await read({ url: NOWHERE })).servers, [{ name: 'docs', url: NOWHERE }]);
  assert.deepEqual((await read({ url: `${NOWHERE}/\${env:DOCS_TOKEN}` })).items[0].needs, ['DOCS_TOKEN']);
});

test('bad input is reported, and costs nothing else', async (t) => {
  const g = await startGateway(t);
  await g.api('PATCH', '/settings', { allowlist: ['127.0.0.1'], max_import_bytes: 2000 });

  await t.test('a broken file gets its name, line, column and cause', async () => {
    const file = scratchFile('{\n  "mcpServers": {\n    "a": { "command": "x" }\n    "b": {}\n  }\n}');
    const { code, stderr } = await g.cli(['import', file]);
    assert.equal(code, 1);
    assert.ok(stderr.includes(`${file}, line 3, column 28: a comma is missing`), stderr);
    assert.deepEqual(await names(g), []);
  });

  await t.test('a file that is missing, too large, or about something else is refused', async () => {
    const refusals = [
      ['/no/such/file', /cannot be read/],
      [scratchFile(' '.repeat(2001)), /limit of 2000 bytes/],
      [scratchFile('{ "theme": "dark" }'), /has no MCP servers/],
    ];
    for (const [file, message] of refusals) assert.match((await g.cli(['import', file])).stderr, message);
  });

  await t.test('a bad entry, a refused one and a broken client do not keep the others out', async () => {
    const entries = {
      bad: { args: [] },
      refused: { url: 'http://localhost:9/mcp' },
      日本語: { url: NOWHERE },
    };
    save(`${g.env.HOME}/.cursor/mcp.json`, mcpServers(entries));
    save(`${g.env.HOME}/.codex/config.toml`, '[mcp_servers');
    const { code, stderr } = await g.cli(['import']);
    assert.equal(code, 0);
    for (const said of [/bad in .*neither/, /refused: .*allowlist/, /config\.toml, line 1/])
      assert.match(stderr, said);
    assert.deepEqual(await names(g), ['日本語']);
  });
});

test('a code page is guessed aloud, or named', async () => {
  const file = scratchFile(Buffer.from(mcpServers({ '\xe4\xee\xea': { url: NOWHERE } }), 'latin1'));
  const read = (...flags) => runCli(['import', file, '--dry-run', '--json', ...flags]);
  assert.match((await read()).stderr, /not Unicode, and was read as/);
  assert.equal((await read('--encoding', 'windows-1251')).json().servers[0].name, 'док');
  assert.equal((await read('--encoding', 'klingon')).code, 2);
});

test("the user's server that many projects repeat in a large ~/.claude.json is found once", async () => {
  const env = scratchEnv();
  const project = {
    history: Array(20).fill({ display: 'x'.repeat(200) }),
    mcpServers: { docs: { url: NOWHERE } },
  };
  const projects = Object.fromEntries(Array.from({ length: 5000 }, (_, n) => [`/srv/${n}`, project]));
  assert.ok(
    fs.statSync(
      save(`${env.HOME}/.claude.json`, JSON.stringify({ projects, mcpServers: project.mcpServers })),
    ).size > 20e6,
  );
  const { servers } = (await runCli(['import', '--dry-run', '--json'], { env })).json();
  assert.deepEqual(servers, [{ name: 'docs', url: NOWHERE }]);
});

test('an export holds no secret, and gives another home the same configuration', async (t) => {
  const [from, to] = await Promise.all([startGateway(t), startGateway(t)]);
  const secrets = ['header-secret-0123456789', 'env-secret-0123456789', 'flag-secret-0123456789'];
  const urls = { auth_url: 'http://127.0.0.1:9/authorize', token_url: 'http://127.0.0.1:9/token' };
  await to.api('POST', '/providers', { name: 'other', ...urls });
  await to.api('POST', '/services', { name: 'other', oauth_provider: 'other' });
  await from.api('POST', '/providers', { name: 'acme', ...urls });
  const service = await from.api('POST', '/services', {
    name: 'drive',
    oauth_provider: 'acme',
    scope: 'read',
  });
  await from.addServer({ name: 'drive', url: NOWHERE, oauth_service: service.id, workspace: 'work' });
  const docs = await from.addServer({
    name: 'docs',
    url: `${NOWHERE}/docs`,
    headers: { 'X-Key': secrets[0] },
  });
  await from.addServer({
    name: 'db',
    command: '/no/db',
    args: ['--token', secrets[2]],
    env: { DSN: secrets[1], LEVEL: 'debug' },
  });
  await from.api('POST', '/agents', {
    name: 'narrow',
    mcp_servers: [docs.id],
    tool_rules: [{ match: 'docs__rm', action: 'deny' }],
  });
  await from.api('PATCH', '/settings', { history_days: 3 });

  const exported = (await from.cli(['export'])).stdout;
  for (const secret of secrets)
    assert.ok(!exported.includes(secret.slice(0, 3) + '*') && !exported.includes(secret));
  const file = scratchFile(`// my servers\n${exported}`);
  assert.match((await from.cli(['import', file])).stdout, /Nothing was added/);

  assert.deepEqual((await from.api('POST', '/import/preview', { text: exported })).restored, []);

  const imported = await to.cli(['import', file], { env: { DB_SECRET_1: secrets[2], DB_DSN: secrets[1] } });
  assert.match(imported.stderr, /docs: It lacks its X-Key/);
  const [before, after] = [JSON.parse(exported), await to.api('GET', '/export')];
  assert.deepEqual(
    [after.settings, after.workspaces, after.agents],
    [before.settings, before.workspaces, before.agents],
  );
  assert.deepEqual(after.servers[2], before.servers[2]);
  assert.equal(after.services.find(({ id }) => id === after.servers[0].oauth_service).service.name, 'drive');
});

test("the window's routes preview, import and read what is pasted", async (t) => {
  const g = await startGateway(t);
  const text = mcpServers({ a: { url: NOWHERE }, b: { command: '/no/b', env: { KEY: '${input:key}' } } });
  const upload = { base64: Buffer.from(`\ufeff${text}${' '.repeat(1 << 20)}`, 'utf16le').toString('base64') };
  const preview = await g.api('POST', '/import/preview', upload);
  assert.deepEqual(
    preview.items.map(({ outcome }) => outcome),
    ['new', 'needs_answers'],
  );
  assert.deepEqual(await names(g), []);

  await g.api('POST', '/import', { ...upload, only: ['b'], answers: { key: 'k' } });
  assert.deepEqual(await names(g), ['b']);

  const broken = await g.request('POST', '/import', { text: '{ "a": }', file_name: 'mine.json' });
  assert.deepEqual([broken.status, broken.body.error_type], [400, 'invalid_file']);
  assert.match(broken.body.message, /^mine\.json, line 1, column 8/);

  const { servers } = await g.api('POST', '/drafts', {
    text: `claude mcp add --transport http notes ${NOWHERE}`,
  });
  assert.equal((await g.addServer(servers[0])).name, 'notes');
  assert.equal((await g.request('POST', '/drafts', { text: ' ' })).body.field, 'text');
});
