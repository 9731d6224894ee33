import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { failureOf, textOf, tool, toolNames } from '../support/index.mjs';
import { controlScene } from './scene.mjs';

const LINES = Array.from({ length: 500 }, (_, n) => `row ${n}: naïve 表 🧭`);
const LONG = LINES.join('\n');
const PICTURE = { type: 'image', data: 'AAAA'.repeat(1000), mimeType: 'image/png' };
const tools = [
  tool('echo'),
  tool('table', {
    outputSchema: { type: 'object', properties: { rows: { type: 'array' } }, required: ['rows'] },
    run: () => ({ content: [{ type: 'text', text: LONG }, PICTURE], structuredContent: { rows: LINES } }),
  }),
];
const idOf = (result) => result._meta['holdgate/result'];

async function readWhole(call, id, find) {
  const pages = [];
  for (let offset = 0; offset !== undefined;) {
    const { structuredContent } = await call('read_result', { id, offset, find });
    pages.push(structuredContent.text);
    offset = structuredContent.next_offset;
  }
  return pages;
}

test('a long result is cut, and read or searched without another call', async (t) => {
  const { gateway, client, call, ran } = await controlScene(t, { result_limit: 1000 }, { tools });
  assert.deepEqual(await toolNames(client), ['up__echo', 'up__table', 'read_result']);
  assert.equal(textOf(await call('up__echo', { message: '🧭'.repeat(1000) })), '🧭'.repeat(1000));

  const cut = await call('up__echo', { message: LONG });
  assert.equal(cut.content[0].text, [...LONG].slice(0, 1000).join(''));
  assert.ok(cut.content[1].text.includes(`"${idOf(cut)}" and offset 1000`));
  assert.equal((await readWhole(call, idOf(cut))).join(''), LONG);
  const found = await readWhole(call, idOf(cut), '7: ');
  assert.deepEqual(
    found.join('\n').split('\n'),
    LINES.filter((line) => line.includes('7: ')),
  );
  assert.deepEqual(ran(), ['echo', 'echo']);

  await gateway.stop();
  for (const file of fs.readdirSync(gateway.home, { recursive: true, withFileTypes: true })) {
    if (file.isFile()) assert.ok(!fs.readFileSync(`${file.parentPath}/${file.name}`).includes('row 499'));
  }
});

test('a cut result is valid for the list that its client holds', async (t) => {
  const { client, call, setAgent } = await controlScene(t, {}, { tools });
  await client.listTools();
  await setAgent({ result_limit: 1000 });
  assert.deepEqual((await call('up__table')).structuredContent, { rows: LINES });

  assert.equal((await client.listTools()).tools[1].outputSchema, undefined);
  const cut = await call('up__table');
  assert.deepEqual([cut.structuredContent, cut.content[1]], [undefined, PICTURE]);
  const [, id] = cut.content.at(-1).text.match(/"(\w+)"/);
  assert.deepEqual(JSON.parse((await readWhole(call, id)).join('')), { rows: LINES });
});

test('search mode cuts too, and a single server is left as it is', async (t) => {
  const { gateway, token, call } = await controlScene(t, { result_limit: 9, tool_mode: 'search' }, { tools });
  const cut = await call('call_tool', { name: 'up__echo', arguments: { message: LONG } });
  const page = await call('call_tool', { name: 'read_result', arguments: { id: idOf(cut), offset: '4' } });
  assert.deepEqual(page.structuredContent, { text: '0: naïve ', next_offset: 13 });

  const single = await gateway.connect({ key: token, path: '/mcp/s/up' });
  assert.equal(textOf(await single.callTool({ name: 'echo', arguments: { message: LONG } })), LONG);
});

test("another's id, an unknown one and a wrong offset each get a clear answer", async (t) => {
  const { gateway, call } = await controlScene(t, { result_limit: 1000 }, { tools });
  const id = idOf(await call('up__echo', { message: LONG }));
  const other = await gateway.connect({ key: (await gateway.createKey({ user: 'other' })).token });
  const unknown = /no result with this id/;
  assert.match(await failureOf(other.callTool({ name: 'read_result', arguments: { id } })), unknown);
  assert.match(await failureOf(call('read_result', { id: 'x' })), unknown);
  assert.match(await failureOf(call('read_result', {})), /needs the id/);
  for (const offset of [-1, 1.5, 1e9, 'soon', []]) {
    assert.match(
      await failureOf(call('read_result', { id, offset })),
      /whole number of characters from 0 to/,
    );
  }
});
