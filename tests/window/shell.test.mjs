import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startGateway, startPlainServer, tool } from '../support/index.mjs';
import { assertUsable, launchChromium, openWindow } from './browser.mjs';
import { livedIn, viewsOf } from './lived-in.mjs';

const browser = await launchChromium();
after(() => browser.close());

test('every page passes axe and fits: light and wide, dark at 640 px', async (t) => {
  const scene = await livedIn(t);
  await scene.holdCalls();
  await scene.changeATool();
  for (const look of [{}, { colorScheme: 'dark', viewport: { width: 640, height: 480 } }]) {
    const page = await openWindow(t, browser, scene.gateway, look);
    for (const [route, text] of Object.entries(viewsOf(scene))) {
      await page.visit(route);
      await page.sees(text);
      await assertUsable(page);
    }
  }
});

test('a link works once, leaves the address, and its session outlives a reload and a restart', async (t) => {
  const gateway = await startGateway(t);
  const page = await openWindow(t, browser, gateway);
  const { url } = await gateway.api('POST', '/ui/links', {});
  await page.goto(`${url}&to=/waiting`);
  await page.sees('Nothing is waiting');
  assert.equal(page.url(), `${gateway.url}/ui/#/waiting`);

  await page.reload();
  await page.link('Servers').click();
  await gateway.stop();
  await page.sees('Holdgate is not running');
  await gateway.start();
  await gateway.addServer({ name: 'Added later', url: (await startPlainServer(t)).url });
  await page.link('Added later').waitFor();
  assert.equal(await page.getByText('Holdgate is not running').count(), 0);

  const stranger = await browser.newPage();
  await stranger.goto(url);
  await stranger.getByRole('heading', { name: 'Open Holdgate again' }).waitFor();
  await stranger.close();
});

test('what a server says stays text, and hidden characters show', async (t) => {
  const markup = '<img id="made" src="x"> & co';
  const tools = [tool('echo', { description: `${markup}\u202E${'long'.repeat(200)}`, run: () => markup })];
  const gateway = await startGateway(t);
  await gateway.addListedServer({ name: markup, url: (await startPlainServer(t, { tools })).url });
  const page = await openWindow(t, browser, gateway);
  await page.link(markup).waitFor();
  await page.link('Tools').click();
  await page.sees(`${markup}<U+202E>`);
  await page.button('Run').click();
  await page.sees(markup, page.field('the result'));
  assert.equal(await page.locator('#made').count(), 0);
  await assertUsable(page);
});

test('the keyboard alone turns a server off and removes it', async (t) => {
  const gateway = await startGateway(t);
  await gateway.addListedServer({ url: (await startPlainServer(t)).url });
  const page = await openWindow(t, browser, gateway);
  const focused = (locator) => locator.and(page.locator(':focus')).waitFor();

  await page.getByRole('switch', { name: 'Use up' }).press('Space');
  await gateway.untilServer('up', (server) => !server.is_enabled);
  await page.keyboard.press('Tab');
  await focused(page.button('More for up'));
  await page.keyboard.press('Enter');
  await focused(page.getByRole('menuitem').first());
  await page.keyboard.press('End');
  await focused(page.getByRole('menuitem', { name: 'Remove' }));
  await page.keyboard.press('Enter');
  await focused(page.button('Cancel', page.dialog));
  await assertUsable(page);
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await page.sees('Welcome to Holdgate');
  assert.deepEqual((await gateway.api('GET', '/servers')).servers, []);
});
