// The Python SDK on both sides, and the official reference servers.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import {
  closedPort,
  HOLDGATE_BIN,
  npmBin,
  PYTHON,
  run,
  scratchDir,
  startGateway,
  startProcess,
  textOf,
  until,
} from '../support/index.mjs';
import { connectClient } from './peers/clients.mjs';
import * as legacy from './peers/legacy.mjs';
import * as modern from './peers/modern.mjs';

const peer = (file) => `${import.meta.dirname}/peers/${file}`;
const npmServer = (name, ...args) => ({ command: process.execPath, args: [npmBin(name), ...args] });

test('the Python SDK as a client, in both eras, over HTTP and stdio', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer({ name: 'old', url: await legacy.serveHttp(t) });
  await gateway.addListedServer({ name: 'new', url: await modern.serveHttp(t) });
  const env = { ...gateway.env, KEY: await gateway.key() };
  const client = await run(PYTHON, [peer('client.py'), `${gateway.url}/mcp`, HOLDGATE_BIN, 'old', 'new'], {
    env,
  });
  assert.equal(client.code, 0, client.stderr);
  const seen = { steps: [1, 2, 3], word: 'WORD' };
  assert.deepEqual(Object.values(client.json()), Array(4).fill({ old: seen, new: seen }));
});

test('the Python SDK as a server, over HTTP and stdio', async (t) => {
  const port = await closedPort();
  const url = `http://127.0.0.1:${port}/mcp`;
  // First, so that it is stopped last: it waits for the gateway's streams to close.
  startProcess(t, PYTHON, [peer('server.py'), `${port}`]);
  const gateway = await startGateway(t);
  await gateway.addListedServer({ name: 'stdio', command: PYTHON, args: [peer('server.py')] });
  await until('the Python server', () => fetch(url, { method: 'POST' }));
  assert.equal((await gateway.addListedServer({ name: 'http', url })).protocol_version, '2026-07-28');

  for (const modern of [false, true]) {
    const { call } = await connectClient(gateway, { modern });
    for (const server of ['http', 'stdio']) {
      assert.equal(await call(`${server}__echo`, 'hi'), 'hi');
      assert.equal(await call(`${server}__elicit`), 'ann: Say a word');
      if (!modern) assert.equal(await call(`${server}__elicit_mid_call`), 'ann: Say a word');
    }
  }
});

test('server-everything', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer(npmServer('mcp-server-everything'));

  for (const [name, modern] of [
    ['ann', false],
    ['cat', true],
  ]) {
    await t.test(modern ? 'with a modern client' : 'with a legacy client', async () => {
      const { sdk, callTool, call } = await connectClient(gateway, { name, modern });
      const use = (tool, args, options) => callTool({ name: `up__${tool}`, arguments: args }, options);
      assert.equal(await call('up__echo', 'hi'), 'Echo: hi');
      assert.ok((await use('get_tiny_image', {})).content.some(({ type }) => type === 'image'));
      assert.match(
        textOf(await use('trigger_sampling_request', { prompt: 'p' })),
        new RegExp(`${name} thinks`),
      );
      assert.match(await call('up__get_roots_list'), new RegExp(`file:///${name}`));

      const steps = [];
      await use(
        'trigger_long_running_operation',
        { duration: 0.3, steps: 3 },
        { onprogress: ({ progress }) => steps.push(progress) },
      );
      assert.deepEqual(steps.slice(0, 2), [1, 2]);

      const [{ uri }] = (await sdk.listResources()).resources;
      assert.equal((await sdk.readResource({ uri })).contents[0].uri, uri);
    });
  }

  await t.test('a tool that must run as a task takes a plain call', async () => {
    const { sdk, callTool } = await connectClient(gateway);
    await sdk.listTools();
    const result = await callTool({ name: 'up__simulate_research_query', arguments: { topic: 'gates' } });
    assert.match(textOf(result), /gates/);
  });
});

test('server-filesystem', async (t) => {
  const [folder, root] = [scratchDir(), scratchDir()];
  const gateway = await startGateway(t);
  await gateway.addListedServer({
    name: 'shared',
    copies: 'shared',
    ...npmServer('mcp-server-filesystem', folder),
  });
  await gateway.addListedServer({
    name: 'own',
    per_agent: true,
    ...npmServer('mcp-server-filesystem', folder),
  });
  const { callTool, call } = await connectClient(gateway, { root: pathToFileURL(root).href });

  await t.test('writes and reads a file', async () => {
    const [path, content] = [`${folder}/note.txt`, 'ü\n'.repeat(200_000)];
    await callTool({ name: 'shared__write_file', arguments: { path, content } });
    assert.equal(fs.readFileSync(path, 'utf8'), content);
    assert.equal(textOf(await callTool({ name: 'shared__read_text_file', arguments: { path } })), content);
  });

  await t.test("a client's roots reach its agent's own process, and not one that others share", async () => {
    await until('the roots', async () => (await call('own__list_allowed_directories')).includes(root));
    assert.doesNotMatch(await call('shared__list_allowed_directories'), new RegExp(root));
  });
});
