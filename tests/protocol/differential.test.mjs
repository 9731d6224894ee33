// Real servers get one script of calls directly, and again through `holdgate import` and `holdgate stdio`.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import * as types from '@modelcontextprotocol/sdk/types.js';
import { PYTHON, connectStdio, npmBin, run, scratchDir, startGateway } from '../support/index.mjs';

const npm = (name, ...args) => ({ command: process.execPath, args: [npmBin(`mcp-server-${name}`), ...args] });

/** As people write them: what they work on comes from the window's folder and variables. */
const SERVERS = {
  files: npm('filesystem', '.'),
  memory: npm('memory'),
  everything: npm('everything'),
  git: { command: PYTHON, args: ['-m', 'mcp_server_git'] },
  clock: npm('basic-vanillajs', '--stdio'),
};

/** `viewCall` is a call by the name that is written in a view's page. */
const SCRIPTS = {
  files: async ({ call }) => [
    await call('list_allowed_directories'),
    await call('write_file', { path: 'grüße.txt', content: 'a\r\nb \u{1f600}' }),
    await call('read_text_file', { path: 'grüße.txt' }),
    await call('read_text_file', { path: '../outside' }),
  ],
  memory: async ({ call }, project) => [
    await call('create_entities', {
      entities: [{ name: 'Gate', entityType: 'thing', observations: ['open'] }],
    }),
    await call('add_observations', { observations: [{ entityName: 'Nothing', contents: ['x'] }] }),
    await call('read_graph'),
    fs.readFileSync(`${project}/memory.jsonl`, 'utf8'),
  ],
  everything: async ({ call, read }) => [
    await call('get-sum', { a: 0.1, b: 0.2 }),
    await call('get-sum', { a: 'one' }),
    await call('get-tiny-image'),
    await call('get-structured-content', { location: 'Chicago' }),
    await call('trigger-sampling-request', { prompt: 'Think' }),
    await call('trigger-elicitation-request'),
    await call('get-roots-list'),
    await read((await call('get-resource-links', { count: 2 })).content.at(-1).uri),
  ],
  git: async ({ call }) => [
    await call('git_status', { repo_path: '.' }),
    await call('git_add', { repo_path: '.', files: ['grüße.txt'] }),
    await call('git_diff_staged', { repo_path: '.' }),
  ],
  clock: async ({ call, read, tools, viewCall }) => [
    await read((await tools())[0]._meta.ui.resourceUri),
    await call('get-time'),
    await viewCall('get-time'),
  ],
};

const withoutTimes = (value) =>
  JSON.parse(JSON.stringify(value).replace(/(\d{4}-\d\d-\d\dT)?\d?\d:\d\d:\d\d(\.\d+Z|\s[AP]M)?/g, 'TIME'));

function windowIn(project, env) {
  const answers = [
    [types.ListRootsRequestSchema, { roots: [{ uri: pathToFileURL(project).href }] }],
    [
      types.CreateMessageRequestSchema,
      { role: 'assistant', model: 'none', content: { type: 'text', text: 'Done' } },
    ],
    [types.ElicitRequestSchema, { action: 'accept', content: { name: 'Ann' } }],
  ];
  const extensions = { 'io.modelcontextprotocol/ui': { mimeTypes: ['text/html;profile=mcp-app'] } };
  return {
    cwd: project,
    env: { ...env, MEMORY_FILE_PATH: `${project}/memory.jsonl` },
    capabilities: { roots: {}, sampling: {}, elicitation: { form: {} }, tasks: {}, extensions },
    prepare: (client) =>
      answers.forEach(([schema, answer]) => client.setRequestHandler(schema, () => answer)),
  };
}

async function play(project, clientOf, prefixOf) {
  for (const entry of fs.readdirSync(project)) fs.rmSync(`${project}/${entry}`, { recursive: true });
  assert.equal((await run('git', ['init', '--quiet', project])).code, 0);
  const results = {};
  for (const [server, script] of Object.entries(SCRIPTS)) {
    const [client, prefix] = [await clientOf(server), prefixOf(server)];
    const safe = (name) => name.replace(/\W/g, '_');
    const viewCall = (name, args = {}) => client.callTool({ name, arguments: args });
    const tools = async () => {
      const own = (await client.listTools()).tools.filter(({ name }) => name.startsWith(prefix));
      return own.map((tool) => ({ ...tool, name: safe(tool.name.slice(prefix.length)) }));
    };
    const call = (name, args) => viewCall(prefix ? prefix + safe(name) : name, args);
    const steps = await script(
      { call, viewCall, tools, read: (uri) => client.readResource({ uri }) },
      project,
    );
    results[server] = withoutTimes({ steps, tools: await tools() });
  }
  return results;
}

test('real servers behave behind Holdgate as they do without it', async (t) => {
  const [gateway, project, file] = [
    await startGateway(t),
    fs.realpathSync(scratchDir()),
    `${scratchDir()}/mcp.json`,
  ];
  fs.writeFileSync(file, JSON.stringify({ mcpServers: SERVERS }));
  assert.equal((await gateway.cli(['import', file])).code, 0);
  const window = windowIn(project, gateway.env);

  const direct = await play(
    project,
    (name) => connectStdio(t, SERVERS[name].command, SERVERS[name].args, window),
    () => '',
  );
  for (const name of Object.keys(SERVERS)) await gateway.untilServer(name);
  const merged = await gateway.connectStdio([], window);
  const through = await play(
    project,
    () => merged,
    (name) => `${name}__`,
  );

  assert.match(direct.files.steps[0].content[0].text, new RegExp(project));
  assert.match(direct.git.steps[2].content[0].text, /new file/);
  for (const name of Object.keys(SERVERS))
    await t.test(name, () => assert.deepEqual(through[name], direct[name]));
});
