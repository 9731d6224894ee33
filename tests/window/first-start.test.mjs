import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, test } from 'node:test';
import { hosted, startGateway, startPlainServer, startProvider, startRegistry } from '../support/index.mjs';
import { assertUsable, launchChromium, openWindow } from './browser.mjs';
import { installCursor } from './lived-in.mjs';

const browser = await launchChromium();
after(() => browser.close());

test('from a fresh home, through the catalogue and a sign-in, to a call', async (t) => {
  const [gateway, provider] = await Promise.all([startGateway(t), startProvider(t)]);
  const registry = await startRegistry(t, gateway);
  registry.rows = [{ ...hosted('com.example/notes', provider.url), title: '<b id="made">Notes</b>' }];
  const page = await openWindow(t, browser, gateway);
  await page.link('Add server').click();
  await page.getByLabel('Search, or paste').fill('notes');
  await page.button('Search the MCP registry').waitFor();
  await page
    .getByRole('button', { name: /^Notion/ })
    .locator('img')
    .waitFor();
  assert.deepEqual(registry.requests, []);
  await page.button('Search the MCP registry').click();

  // Three clicks, of which the last is needed only where Holdgate cannot open a browser.
  await page.getByRole('button', { name: /^<b id="made">Notes/ }).click();
  await assertUsable(page);
  await page.button('Add and connect').click();
  await Promise.all([page.waitForEvent('popup'), page.link('Open link').click()]);

  await page.getByRole('link', { name: /^\d+ tools?$/ }).click();
  await page.getByRole('button', { name: /^echo/ }).click();
  await page.getByLabel(/^message/).fill('the first call');
  await page.button('Run').click();
  await page.sees('the first call');

  await page.getByRole('switch', { name: 'Offer echo of notes' }).click();
  await page.sees('It is turned off');
  assert.deepEqual(
    (await (await gateway.connect()).listTools()).tools.filter(({ name }) => name === 'notes__echo'),
    [],
  );
});

test('one button imports and connects, and another takes it back', async (t) => {
  const [gateway, server] = await Promise.all([startGateway(t), startPlainServer(t)]);
  const file = installCursor(gateway, {
    notes: { url: server.url },
    locked: { command: '${input:program}' },
  });
  const before = fs.readFileSync(file, 'utf8');
  const page = await openWindow(t, browser, gateway);
  await page.sees('It stays in its client');
  await assertUsable(page);
  await page.button('Import 1 server and connect 1 client').click();
  await page.sees('added Holdgate to Cursor');
  assert.deepEqual(Object.keys(JSON.parse(fs.readFileSync(file, 'utf8')).mcpServers), ['locked', 'holdgate']);

  await page.visit('/clients');
  await page.link('Manage Cursor').waitFor();
  assert.equal(await page.getByRole('list', { name: 'Clients' }).getByRole('listitem').count(), 1);

  await page.visit('/servers');
  await page.button('Undo').click();
  await page.button('Go back').click();
  await page.sees('Found on this computer');
  assert.equal(fs.readFileSync(file, 'utf8'), before);
  assert.deepEqual((await gateway.api('GET', '/servers')).servers, []);
});
