import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { PROBER } from '../sandbox/probing.mjs';
import { listen, startGateway } from '../support/index.mjs';
import { assertMarked, assertUsable, launchChromium, openWindow } from './browser.mjs';

const browser = await launchChromium();
after(() => browser.close());

test('a server is confined by plain choices, and a refused host is allowed with one click', async (t) => {
  const [gateway, { origin }] = [
    await startGateway(t),
    await listen(t, (request, response) => response.end()),
  ];
  const { id } = await gateway.addListedServer(PROBER);
  const page = await openWindow(t, browser, gateway, { to: `/servers/${id}` });
  await page.link('Confine it').click();
  await page.getByLabel('Confine this server').check();
  await page.field('Files').selectOption({ label: 'This project only' });
  await page.field('Paths that it may read').fill('notes');
  await page.button('Save').click();
  await assertMarked(page.field('Paths that it may read'), /'notes' is not a full path/);
  await assertUsable(page);
  await page.field('Paths that it may read').fill('');
  await page.button('Save').click();
  await page.sees('up is confined');

  const client = await gateway.connect();
  const fails = async () =>
    Boolean(
      (await client.callTool({ name: 'up__attempt', arguments: { name: 'curl', args: [origin] } })).isError,
    );
  assert.ok(await fails());
  await page.tab('Overview');
  await page.sees('It changes the project, and has no network.');
  await assertUsable(page);
  await page.button('Allow').click();
  await page.sees(`connects to ${new URL(origin).host}`);
  assert.ok(!(await fails()));
});
