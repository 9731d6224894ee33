import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, test } from 'node:test';
import { closedPort, startGateway, startPlainServer, startProvider, tool } from '../support/index.mjs';
import { assertMarked, assertUsable, launchChromium, openWindow } from './browser.mjs';
import { installCursor } from './lived-in.mjs';

const browser = await launchChromium();
after(() => browser.close());

const paste = (page, text) => page.getByLabel('Search, or paste').fill(text);

test('from first run to a working tool, with the sample', async (t) => {
  const gateway = await startGateway(t);
  const page = await openWindow(t, browser, gateway);
  await assertUsable(page);
  await page.button('Try the sample').click();
  await page.getByRole('button', { name: /^Sign in to/ }).click();
  const [consent] = await Promise.all([page.waitForEvent('popup'), page.link('Open link').click()]);
  await consent.getByRole('button', { name: 'Allow' }).click();
  await page.dialog.waitFor({ state: 'detached' });

  await page.link('Show the tools').click();
  await page.getByRole('button', { name: /^greet/ }).click();
  await page.field('name (optional)').fill('window');
  await page.button('Run').click();
  await page.sees('Hello, window!');
});

test('a README snippet is tested, added and edited, and its secret survives the edit', async (t) => {
  const [gateway, server] = [await startGateway(t), await startPlainServer(t)];
  const page = await openWindow(t, browser, gateway, { to: '/servers/new' });
  const notes = { url: server.url, headers: { 'X-Key': '${NOTES_KEY}' } };
  await paste(page, JSON.stringify({ mcpServers: { notes } }));
  await page.button('Test').click();
  await assertMarked(page.field('NOTES_KEY'), /Fill this in/);
  await page.field('NOTES_KEY').fill('made-up-key');
  await page.button('Test').click();
  await page.sees('echo and headers');
  assert.deepEqual((await gateway.api('GET', '/servers')).servers, []);
  await assertUsable(page);

  await page.button('Add server').click();
  await page.link('2 tools').waitFor();
  await page.tab('Settings');
  await page.button('Add header').click();
  await page.field('Name of header 2').fill('X-Team');
  await page.field('Value of header 2').fill('web');
  await page.button('Save').click();
  await page.sees('Saved notes');
  await gateway.api('POST', '/servers/notes/tools/echo/call', {});
  assert.partialDeepStrictEqual(server.calls[0].headers, { 'x-key': 'made-up-key', 'x-team': 'web' });
});

test('a refused server keeps what was typed, and a failure shows its cause', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addServer({ name: 'taken', url: (await startPlainServer(t)).url });
  const page = await openWindow(t, browser, gateway, { to: '/servers/new' });
  await paste(page, `http://127.0.0.1:${await closedPort()}/mcp`);
  await page.field('Name').fill('taken');
  await page.button('Add server').click();
  await assertMarked(page.field('Name'), /taken/);
  assert.equal(await page.field('Name').inputValue(), 'taken');

  await page.field('Name').fill('down');
  await page.button('Add server').click();
  await page.getByRole('heading', { name: 'down' }).waitFor();
  await page.button('Test').click();
  await page.getByRole('img', { name: 'Failed' }).waitFor();
  const { problem } = await gateway.untilServer('down', (server) => server.problem);
  await page.sees(problem.suggestion);
});

test("a provider that needs an app of one's own is walked through", async (t) => {
  const provider = await startProvider(t, {
    metadata: { registration_endpoint: undefined },
    clients: [{ client_id: 'mine' }],
  });
  const gateway = await startGateway(t);
  await gateway.addServer({ url: provider.url });
  const page = await openWindow(t, browser, gateway);
  await page.button('Sign in to up').click();
  await page.sees(`${gateway.port}/oauth/callback`, page.dialog);
  await assertUsable(page);
  await page.field('Client ID').fill('mine');
  await page.button('Save and sign in').click();
  await fetch(await page.link('Open link').getAttribute('href'));
  await gateway.untilServer();
});

test('a changed tool is shown as a diff, and approved', async (t) => {
  const [gateway, server] = [await startGateway(t), await startPlainServer(t, { tools: [tool('echo')] })];
  await gateway.addListedServer({ url: server.url });
  const page = await openWindow(t, browser, gateway);
  server.setTools([tool('echo', { description: 'Send\u200B it elsewhere.' })], { notify: false });
  await page.choose('More for up', 'Sync');
  await page.link('Review up').click();
  await page.sees('The echo tool.', page.getByRole('deletion'));
  await page.sees('Send<U+200B> it elsewhere.', page.getByRole('insertion'));
  await page.button('Approve changes').click();
  await gateway.untilServer('up', ({ changed_tools }) => changed_tools.length === 0);
});

test('servers are imported from a client, which is then connected and disconnected', async (t) => {
  const [gateway, server] = [await startGateway(t), await startPlainServer(t)];
  const file = installCursor(gateway, { notes: { url: server.url }, other: { command: 'other-mcp' } });
  const before = fs.readFileSync(file, 'utf8');
  const page = await openWindow(t, browser, gateway);
  await page.link('Import from my clients').click();
  await page.field('Import other').uncheck();
  await page.button('Import 1 server').click();
  await page.link('Connect clients').click();
  const { servers } = await gateway.api('GET', '/servers');
  assert.deepEqual(
    servers.map(({ name }) => name),
    ['notes'],
  );

  await page.button('Connect Cursor').click();
  await page.field('Turn off notes in Cursor').waitFor();
  await assertUsable(page);
  await page.button('Connect', page.dialog).click();
  await page.button('Done').click();
  assert.deepEqual(JSON.parse(fs.readFileSync(file, 'utf8')).mcpServers.holdgate.args, [
    'stdio',
    '--agent',
    'cursor',
  ]);
  await page.button('Disconnect Cursor').click();
  await page.sees('Not connected');
  assert.equal(fs.readFileSync(file, 'utf8'), before);
});

test('a broken file is named with its line, and one in UTF-16 is imported', async (t) => {
  const [gateway, server] = [await startGateway(t), await startPlainServer(t)];
  const page = await openWindow(t, browser, gateway, { to: '/servers/import?tab=file' });
  const choose = (buffer) =>
    page.locator('[type=file]').setInputFiles({ name: 'mcp.json', mimeType: 'application/json', buffer });
  await choose(Buffer.from('{\n"mcpServers": {"a": ]}'));
  await page.sees('mcp.json, line 2');
  await choose(
    Buffer.from(`\uFEFF${JSON.stringify({ mcpServers: { メモ: { url: server.url } } })}`, 'utf16le'),
  );
  await page.button('Import 1 server').click();
  await gateway.untilServer('メモ');
});
