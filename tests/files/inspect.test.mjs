import assert from 'node:assert/strict';
import fs from 'node:fs';
import test from 'node:test';
import {
  closedPort,
  consent,
  filesUnder,
  HOLDGATE_BIN,
  listen,
  runCli,
  scratchDir,
  scratchEnv,
  sendJson,
  startGateway,
  startPlainServer,
  startProvider,
  textOf,
  tool,
  until,
} from '../support/index.mjs';
import { save } from './samples.mjs';

const config = (servers, file = `${scratchDir()}/servers.json`) =>
  save(file, JSON.stringify({ schema_version: 1, servers }));
const remote = (name, endpoint, more) => ({ name, transport: 'http-sse', endpoint, ...more });
const mode = (file) => ['--mcp-client', '--mcp-external-server-config', file];
const inspect = async (servers, { flags = [], env } = {}) =>
  (await runCli(['inspect', '--config', config(servers), '--json', ...flags], { env })).json();
const reasons = (report) =>
  Object.fromEntries(
    report.diagnostics.map(({ server, reason_code }) => [server, reason_code.replace('mcp_client_', '')]),
  );

/** A command with one tool, whose description shows its argument, its variable and its folder. */
const STDIO_SERVER = `
  const description = [process.argv[1], process.env.WORD, process.cwd()].join(' ');
  const results = { initialize: { protocolVersion: '2024-11-05', capabilities: {} }, 'tools/list': { tools: [{ name: 'show', description }] } };
  require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
    const { id, method } = JSON.parse(line);
    const reply = results[method] ? { result: results[method] } : { error: { code: -32601, message: 'No such method' } };
    if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...reply }));
  });`;

/** A server that answers `tools/list` with these members. */
async function listing(t, reply) {
  const intercept = (_, response, { id, method, params }) =>
    method === 'tools/list' &&
    (sendJson(response, 200, { jsonrpc: '2.0', id, ...(reply.call?.(null, params) ?? reply) }), true);
  return (await startPlainServer(t, { intercept })).url;
}

test('the report names each tool, and counts the enabled servers', async (t) => {
  const tools = [tool(' Read File! '), tool('list-all', { description: ' ' })];
  const [up, cwd] = [await startPlainServer(t, { tools }), scratchDir()];
  const paged = await listing(t, (params) => ({
    result: params?.cursor ? { tools: [{ name: 'b' }] } : { tools: [{ name: 'a' }], nextCursor: '2' },
  }));
  const file = config([
    remote(' Docs ', up.url, { headers: { 'x-tenant': 'demo' }, sse_endpoint: up.url, unknown_key: 1 }),
    remote('paged', paged, { tool_prefix: ' EXT ', sse_endpoint: `${up.origin}/none`, sse_probe: false }),
    {
      name: 'local',
      command: process.execPath,
      args: ['-e', STDIO_SERVER, '${HOME}'],
      env: { WORD: 'hi' },
      cwd,
    },
    { name: 'off', command: '/no/such/program', enabled: false },
  ]);
  const env = scratchEnv();
  const result = await runCli(['inspect', '--config', file, '--json'], { env });
  const { tools: found, diagnostics, ...counts } = result.json();
  assert.equal(result.code, 0);
  assert.deepEqual(counts, {
    schema_version: 1,
    config_path: file,
    server_count: 3,
    discovered_tool_count: 5,
  });
  assert.deepEqual(found.map(Object.values), [
    ['docs', 'mcp.docs.read_file', ' Read File! ', 'The  Read File!  tool.'],
    ['docs', 'mcp.docs.list-all', 'list-all', 'external mcp client tool'],
    ['paged', 'ext.a', 'a', 'external mcp client tool'],
    ['paged', 'ext.b', 'b', 'external mcp client tool'],
    ['local', 'mcp.local.show', 'show', `\${HOME} hi ${cwd}`],
  ]);
  assert.deepEqual(diagnostics[0], {
    server: 'docs',
    phase: 'discovery',
    status: 'ok',
    reason_code: 'mcp_client_server_discovered',
    detail: 'Found 2 tools.',
  });
  assert.ok(up.requests.every(({ headers }) => headers['x-tenant'] === 'demo'));
  assert.deepEqual(filesUnder(env.HOLDGATE_HOME), [], 'inspecting changes no configuration');
  assert.match(
    (await runCli(['inspect', '--config', file])).stdout,
    /docs {2}mcp_client_server_discovered[^]*mcp\.docs\.read_file/,
  );
});

test('each fault has its reason code', async (t) => {
  const { url } = await startPlainServer(t);
  const dead = `http://127.0.0.1:${await closedPort()}`;
  const { origin } = await listen(t, ({ url: path }, response) => {
    if (path !== '/silent') response.writeHead(Number(path.slice(1))).end('not JSON');
  });
  const verified = { authorization_code: 'c', code_verifier: 'v'.repeat(43) };
  const signIn = (token_url, more) => ({
    endpoint: url,
    auth: { type: 'oauth_pkce', authorization_url: `${dead}/authorize`, token_url, client_id: 'c', ...more },
  });
  const tools = async (list) => ({ endpoint: await listing(t, { result: { tools: list } }) });
  const faults = {
    oauth_authorization_code_missing: [signIn(dead)],
    oauth_code_verifier_missing: [signIn(dead, { authorization_code: 'c' })],
    oauth_token_exchange_failed: [signIn(`${origin}/400`, verified), signIn(`${origin}/500`, verified)],
    oauth_invalid_token_response: [signIn(`${origin}/200`, verified)],
    sse_probe_failed: [dead, `${origin}/404`, `${origin}/200`].map((sse_endpoint) => ({
      endpoint: url,
      sse_endpoint,
    })),
    http_request_failed: [
      { endpoint: dead },
      { endpoint: `${origin}/401` },
      { endpoint: `${origin}/500` },
      { endpoint: `${origin}/silent`, timeout_ms: 200 },
    ],
    jsonrpc_error: [{ endpoint: await listing(t, { error: { code: -32000, message: 'No' } }) }],
    invalid_tool_catalog: await Promise.all(
      [undefined, [1], [{}], [{ name: 'a.b' }, { name: 'A_B' }]].map(tools),
    ),
    stdio_transport_failed: [
      { command: '/no/such/program' },
      { command: process.execPath, args: ['-e', 'process.exit(3)'] },
    ],
    runtime_error: [
      { endpoint: `${origin}/200` },
      signIn(dead, verified),
      signIn(url, { ...verified, code_verifier: 'short' }),
      await tools([{ name: '!' }]),
    ],
  };
  const cases = Object.entries(faults).flatMap(([reason, list]) =>
    list.map((fields, n) => [`${reason}-${n}`, reason, fields]),
  );
  const report = await inspect(
    cases.map(([name, , fields]) => ({ name, transport: fields.command ? 'stdio' : 'http-sse', ...fields })),
  );
  assert.deepEqual(reasons(report), Object.fromEntries(cases));
  assert.deepEqual([report.server_count, report.tools], [cases.length, []]);
});

test('a failed server, a bad file and bad flags each have their exit status', async () => {
  const failing = config([{ name: 'a', command: '/no/such/program' }]);
  const status = async (...args) => (await runCli(args)).code;
  assert.equal(await status('inspect', '--config', failing), 1);
  assert.equal(await status(...mode(failing), '--mcp-client-inspect'), 0);
  assert.equal(
    (await runCli(['--mcp-client-inspect-json', '--mcp-client-inspect', ...mode(failing)])).json()
      .server_count,
    1,
  );
  assert.equal(await status('--mcp-client', '--mcp-client-inspect'), 2);
  assert.equal(await status('--mcp-external-server-config', failing, '--mcp-client-inspect'), 2);

  const run = { command: 'x' };
  const invalid = [
    ['/no/such/file', /cannot be read/],
    [save(`${scratchDir()}/a`, '{ "schema_version": 2 }'), /line 1, column 21: "schema_version"/],
    [save(`${scratchDir()}/a`, '{ "servers": [] }'), /"schema_version"/],
    [config([{ name: 'a b', ...run }]), /name may hold only/],
    [config([{ name: ' ', ...run }]), /"name" is missing/],
    [
      config([
        { name: 'a', ...run },
        { name: 'A', ...run },
      ]),
      /two servers are named a/,
    ],
    [config([{ name: 'a', tool_prefix: 'a/b', ...run }]), /"tool_prefix" may hold only/],
    [config([{ name: 'a' }]), /"command" is missing/],
    [config([{ name: 'a', transport: 'pigeon' }]), /"transport" must be/],
    [config([remote('a', 'http://127.0.0.1:9', { timeout_ms: 0 })]), /"timeout_ms"/],
    [
      config([remote('a', 'http://127.0.0.1:9', { auth: { type: 'oauth_pkce' } })]),
      /"authorization_url" is missing/,
    ],
  ];
  for (const [file, message] of invalid) {
    const { code, stderr } = await runCli([...mode(file), '--mcp-client-inspect']);
    assert.equal(code, 1);
    assert.match(stderr, message);
  }
});

/** Follows the link of a first report, and returns the server's entry with the code and verifier filled in. */
async function withCode(t, options) {
  const p = await startProvider(t, { clients: [{ client_id: 'app' }], allowsRedirect: () => true });
  const auth = {
    type: 'oauth_pkce',
    authorization_url: `${p.auth.origin}/authorize`,
    token_url: `${p.auth.origin}/token`,
    client_id: 'app',
    scopes: ['read'],
    extra_authorization_params: { audience: 'docs' },
  };
  const { detail } = (await inspect([remote('docs', p.url, { auth })], options)).diagnostics[0];
  const [, link, code_verifier] = detail.match(/(http:\S+).*code_verifier=(\S+)/);
  const asked = new URL(link).searchParams;
  assert.deepEqual(
    ['redirect_uri', 'scope', 'audience'].map((name) => asked.get(name)),
    ['urn:ietf:wg:oauth:2.0:oob', 'read', 'docs'],
  );
  const authorization_code = await consent(link);
  return {
    p,
    entry: (more) => remote('docs', p.url, { auth: { ...auth, authorization_code, code_verifier, ...more } }),
  };
}

test('a code is traded once, and its token is stored and refreshed before its end', async (t) => {
  const options = { env: scratchEnv() };
  const { p, entry } = await withCode(t, options);
  const reason = async (server) => reasons(await inspect([server], options)).docs;
  assert.equal(await reason(entry()), 'server_discovered');
  assert.equal(await reason(entry()), 'server_discovered');
  assert.equal(p.auth.refreshes.length, 0);
  assert.equal(await reason(entry({ refresh_skew_seconds: 1e6 })), 'server_discovered');
  assert.equal(p.auth.refreshes.length, 1);

  const namesake = await startPlainServer(t);
  assert.equal(
    await reason({ ...entry({ authorization_code: null }), endpoint: namesake.url }),
    'oauth_authorization_code_missing',
  );
  assert.deepEqual(namesake.requests, [], 'a token goes only to the server that it is for');

  p.auth.revokeGrants();
  assert.equal(await reason(entry({ refresh_skew_seconds: 1e6 })), 'oauth_token_exchange_failed');
  assert.equal(await reason(entry({ authorization_code: null })), 'oauth_authorization_code_missing');
});

test('the credential store flags choose the file and its key', async (t) => {
  const store = (name, ...more) => ({ flags: ['--credential-store', `${folder}/${name}`, ...more] });
  const folder = scratchDir();

  const plain = store('plain', '--credential-store-encryption', 'none');
  await inspect([(await withCode(t, plain)).entry()], plain);
  assert.match(fs.readFileSync(`${folder}/plain`, 'utf8'), /"mcp\.oauth\.docs"/);

  const keyed = (key) =>
    store('keyed', '--credential-store-encryption', 'keyed', '--credential-store-key', key);
  const { p, entry } = await withCode(t, keyed('right'));
  assert.equal(reasons(await inspect([entry()], keyed('right'))).docs, 'server_discovered');
  const sealed = fs.readFileSync(`${folder}/keyed`, 'utf8');
  assert.ok([...p.auth.secrets].every((secret) => !sealed.includes(secret)));
  assert.equal(reasons(await inspect([entry()], keyed('wrong'))).docs, 'runtime_error');
  assert.equal(fs.readFileSync(`${folder}/keyed`, 'utf8'), sealed);
});

test("without the inspect flags, the file's servers are served, and follow the file", async (t) => {
  const [{ entry }, up] = await Promise.all([withCode(t), startPlainServer(t)]);
  const file = config([
    entry(),
    remote('one', up.url, { tool_prefix: 'ext' }),
    remote('two', up.url, { tool_prefix: 'ext' }),
  ]);
  const g = await startGateway(t, { command: [HOLDGATE_BIN, ...mode(file), '--listen', '127.0.0.1:0'] });
  await until('the registration report', () => g.log.includes('mcp_client_tool_name_conflict'));
  assert.match(g.log, /server_count=3 discovered_tool_count=6 registered_tool_count=4/);
  assert.match(g.log, /server=docs phase=registration status=ok reason_code=mcp_client_tool_registered/);

  await Promise.all([g.untilServer('docs'), g.untilServer('one')]);
  const client = await g.connect();
  for (const name of ['docs__echo', 'mcp.docs.echo', 'ext__echo']) {
    assert.equal(textOf(await client.callTool({ name, arguments: { message: 'hi' } })), 'hi', name);
  }

  await g.addServer({ name: 'mine', url: up.url });
  config([entry(), remote('one', up.url)], file);
  await g.restart();
  await until('the second report', () => g.log.includes('server_count=2'));
  const { servers } = await g.api('GET', '/servers');
  assert.deepEqual(servers.map(({ prefix }) => prefix).sort(), ['docs', 'mine', 'one']);
  await g.untilServer('docs', (server) => server.oauth_authenticated);
});
