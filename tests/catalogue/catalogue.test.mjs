import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import test from 'node:test';
import {
  filesUnder,
  hosted,
  listen,
  scratchDir,
  startGateway,
  startPlainServer,
  startProvider,
  startRegistry,
  textOf,
} from '../support/index.mjs';
import { bundle } from './bundle.mjs';

const NOWHERE = 'http://127.0.0.1:9/mcp';
const ids = ({ entries }) => entries.map(({ id }) => id);

// The built-in entries are only ever added turned off: their addresses are real.
test('the built-in list', async (t) => {
  const g = await startGateway(t);
  const registry = await startRegistry(t, g);

  await t.test('is searched and added from by name', async () => {
    assert.match((await g.cli(['catalogue', 'jira'])).stdout, /atlassian +oauth/);
    assert.equal((await g.cli(['add', 'notion', '--disabled'])).code, 0);
    assert.equal((await g.api('GET', '/servers/notion')).url, 'https://mcp.notion.com/mcp');
    const flags = ['--disabled', '--name', 'mine', '--input', 'folders=/a b'];
    assert.match(
      (await g.cli(['add', 'filesystem', ...flags])).stderr,
      /runs: npx -y \S+server-filesystem@\d/,
    );
    assert.equal((await g.api('GET', '/servers/mine')).args.at(-1), '/a b');
  });

  await t.test('says what is missing, wrong or meant', async () => {
    const add = async (fields) =>
      (await g.request('POST', '/servers', { is_enabled: false, ...fields })).body;
    assert.equal((await add({ catalogue: 'github' })).field, 'inputs.token');
    assert.equal((await add({ catalogue: 'linear', inputs: { token: 'x' } })).field, 'inputs.token');
    assert.match((await add({ catalogue: 'notoin' })).suggestion, /notion/);
    assert.equal((await add({ catalogue: `${NOWHERE}?key=1` })).error_type, 'not_found');
    assert.equal((await g.request('PATCH', '/servers/notion', { catalogue: 'linear' })).status, 400);
  });

  await t.test("walks through an app of one's own, and signs in with it", async () => {
    const { own_client } = await g.api('GET', '/catalogue/slack');
    const { stderr } = await g.cli(['add', 'slack', '--dry-run']);
    assert.ok(stderr.includes(own_client.register_url) && stderr.includes(own_client.redirect_uri));
    const client = { client_id: 'mine', client_secret: 'made-up-secret' };
    const provider = await startProvider(t, {
      clients: [{ ...client, redirect_uris: [own_client.redirect_uri] }],
    });
    await g.addServer({ catalogue: 'slack', inputs: client, url: provider.url });
    const { searchParams } = new URL((await g.api('POST', '/servers/up/login', {})).auth_url);
    assert.deepEqual(
      [searchParams.get('client_id'), searchParams.get('redirect_uri')],
      ['mine', own_client.redirect_uri],
    );
  });

  assert.deepEqual(registry.requests, [], 'the registry was never asked');
});

test('a registry', async (t) => {
  const [g, up] = await Promise.all([startGateway(t), startPlainServer(t)]);
  const registry = await startRegistry(t, g);
  const headers = [
    { name: 'X-Key', value: 'Key {token}', variables: { token: { isRequired: true, isSecret: true } } },
  ];
  const npm = (version) => ({
    name: 'com.example/jotter-npm',
    version,
    packages: [{ registryType: 'npm', identifier: 'jotter', version }],
  });
  registry.rows = [
    { ...hosted('com.example/jotter-old', NOWHERE), status: 'deprecated' },
    { ...hosted('com.example/jotter-gone', NOWHERE), status: 'deleted' },
    { name: 'com.example/jotter-odd', remotes: 7, packages: [null], icons: {} },
    { ...hosted('com.example/jotter', up.url, { headers }), description: 'Red \u001b[31m text' },
    npm('2.0.0'),
    npm('1.2.3'),
  ];

  await t.test('is read page by page, without what is taken down or makes no sense', async () => {
    const found = await g.api('GET', '/catalogue?q=jotter&registry=true');
    assert.deepEqual(ids(found), ['com.example/jotter', 'com.example/jotter-npm', 'com.example/jotter-old']);
    assert.ok(!(await g.cli(['catalogue', 'jotter', '--registry'])).stdout.includes('\u001b'));
    const gone = await g.request('POST', '/servers', { catalogue: 'com.example/jotter-gone' });
    assert.match(gone.body.message, /taken it down/);
  });

  await t.test('gives a server whose secret input is in the vault alone', async () => {
    await g.addListedServer({ catalogue: 'com.example/jotter', inputs: { token: 'a-secret-value' } });
    assert.equal(up.requests.at(-1).headers['x-key'], 'Key a-secret-value');
    assert.ok(filesUnder(g.home).every((file) => !fs.readFileSync(file).includes('a-secret-value')));
  });

  await t.test('gives the version that was shown', async () => {
    const server = await g.api('POST', '/servers', {
      catalogue: 'com.example/jotter-npm@1.2.3',
      is_enabled: false,
    });
    assert.deepEqual(
      [server.name, server.command, ...server.args],
      ['com.example/jotter-npm', 'npx', '-y', 'jotter@1.2.3'],
    );
  });

  await t.test('that fails leaves the built-in list, with a warning', async () => {
    const faults = [
      [(_, response) => response.writeHead(500).end(), /answered 500/],
      [(_, response) => response.end('<html>'), /not JSON/],
      [(_, response) => response.end('{"servers": 1}'), /no list/],
      [(_, response) => response.end(' '.repeat(5 << 20)), /limit/],
      [(request, response) => response.writeHead(302, { location: request.url }).end(), /without end/],
      [(request) => request.socket.destroy(), /cannot be reached/],
    ];
    for (const [fault, warning] of faults) {
      registry.fault = fault;
      const found = await g.api('GET', '/catalogue?q=notion&registry=true');
      assert.deepEqual(ids(found), ['notion']);
      assert.match(found.warnings[0], warning);
    }
  });
});

test('a bundle', async (t) => {
  const g = await startGateway(t);
  const unpacked = () =>
    fs.existsSync(`${g.home}/bundles`) ? fs.readdirSync(`${g.home}/bundles`).length : 0;
  async function assertWorksAndGoes(name) {
    const { id } = await g.untilServer(name);
    assert.equal(textOf(await g.api('POST', `/servers/${id}/tools/show/call`, {})), 'two words/k');
    await g.api('DELETE', `/servers/${id}`);
    assert.equal(unpacked(), 0);
  }

  await t.test('is imported once it has its values, and outlives its file', async () => {
    const file = `${scratchDir()}/notes.mcpb`;
    fs.writeFileSync(file, bundle('notes'));
    assert.deepEqual([(await g.cli(['import', file])).code, unpacked()], [4, 0]);
    for (const said of [/Imported 1/, /Nothing was added/]) {
      assert.match((await g.cli(['import', file, '--answers', '-'], { input: 'key=k' })).stdout, said);
    }
    fs.writeFileSync(file, bundle('stray', { '../outside.txt': 'x' }));
    assert.match(
      (await g.cli(['import', file])).stderr,
      /notes\.mcpb was refused: the path \.\.\/outside\.txt/,
    );
    await assertWorksAndGoes('notes');
  });

  await t.test('is uploaded by the window', async () => {
    const upload = { base64: bundle('uploaded').toString('base64'), file_name: 'a.mcpb' };
    assert.deepEqual(
      [(await g.api('POST', '/import/preview', upload)).items[0].needs, unpacked()],
      [['key'], 0],
    );
    await g.api('POST', '/import', { ...upload, answers: { key: 'k' } });
    await assertWorksAndGoes('uploaded');
  });

  await t.test('from a registry must have its checksum', async () => {
    const [registry, bytes] = [await startRegistry(t, g), bundle('fetched')];
    const packages = [
      {
        registryType: 'mcpb',
        identifier: `${registry.origin}/a.mcpb`,
        fileSha256: createHash('sha256').update(bytes).digest('hex'),
      },
    ];
    registry.rows = [{ name: 'com.example/a', packages }];
    const add = (name) =>
      g.request('POST', '/servers', { name, catalogue: 'com.example/a', inputs: { key: 'k' } });

    registry.files['/a.mcpb'] = bundle('another');
    assert.match((await add('fetched')).body.message, /com\.example\/a was refused: its SHA-256/);
    registry.files['/a.mcpb'] = bytes;
    assert.deepEqual([(await add('\n')).status, unpacked()], [400, 0]);
    assert.equal((await add('fetched')).status, 201);
    await assertWorksAndGoes('fetched');
  });
});

test("a server's icon is a picture, fetched without its credentials and from nowhere it could not reach", async (t) => {
  const g = await startGateway(t);
  const pictures = {
    '/a.png': Buffer.from('89504e470d0a1a0a', 'hex'),
    '/a.svg': '<svg><script>1</script></svg>',
  };
  const seen = [];
  const { origin } = await listen(t, (request, response) => {
    seen.push(request.headers);
    response.setHeader('content-type', 'text/html').end(pictures[request.url]);
  });
  const iconOf = async (name, fields) => {
    await g.addServer({ name, is_enabled: false, ...fields });
    return (await g.request('GET', `/servers/${name}/image`)).body;
  };

  const local = { url: NOWHERE, headers: { 'X-Key': 'k' } };
  assert.match((await iconOf('png', { ...local, image: `${origin}/a.png` })).data_url, /^data:image\/png;/);
  assert.match((await iconOf('svg', { ...local, image: `${origin}/a.svg` })).message, /no plain picture/);
  assert.match(
    (await iconOf('command', { command: 'x', image: `${origin}/a.png` })).message,
    /private address/,
  );
  assert.deepEqual(
    seen.map((headers) => headers['x-key']),
    [undefined, undefined],
  );
  assert.equal((await g.request('PATCH', '/servers/png', { image: 'javascript:1' })).body.field, 'image');
});
