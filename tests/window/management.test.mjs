import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import {
  signedInScene,
  startGateway,
  startPlainServer,
  startProvider,
  tool,
  until,
} from '../support/index.mjs';
import { assertMarked, assertUsable, downloadOf, launchChromium, openWindow } from './browser.mjs';

const browser = await launchChromium();
after(() => browser.close());

const followLink = async (page) => fetch(await page.link('Open link').getAttribute('href'));

test('a second account signs in and tries a tool, and the first signs out', async (t) => {
  const { gateway } = await signedInScene(t);
  const page = await openWindow(t, browser, gateway, { to: '/accounts' });
  await page.sees('Signed in, renews by itself');
  await page.button('Add account').click();
  await page.field('Name of the account').fill('work');
  await page.button('Sign in', page.dialog).click();
  await followLink(page);
  await page.button('Sign out of up as work').waitFor();

  await page.visit('/tools');
  await page.getByRole('button', { name: /^echo/ }).click();
  await page.field('Account').selectOption('As work');
  await page.getByLabel(/^message/).fill('hi');
  await page.button('Run').click();
  await until('a call as work', async () => (await gateway.api('GET', '/calls?user=work')).calls.length);

  await page.visit('/accounts');
  await page.button('Sign out of up as me').click();
  await page.sees('Signed out of up');
  const stateOf = async (user) => (await gateway.api('GET', `/servers/up/oauth/status?user=${user}`)).state;
  assert.deepEqual([await stateOf('me'), await stateOf('work')], ['signed_out', 'valid']);
});

test('a connection’s key is sent to its server, and not shown again', async (t) => {
  const [gateway, server] = [await startGateway(t), await startPlainServer(t)];
  await gateway.addServer({ url: server.url, auth_type: 'token' });
  const page = await openWindow(t, browser, gateway, { to: '/accounts?tab=connections' });
  await page.button('Add connection').click();
  await page.field('API key').fill('made-up-key');
  await assertUsable(page);
  await page.button('Add').click();
  await page.sees('API key ****');
  await gateway.api('POST', '/servers/up/tools/echo/call', {});
  assert.equal(server.calls[0].headers.authorization, 'Bearer made-up-key');
});

test('a provider gets an app and a service, which is signed in to', async (t) => {
  const [gateway, { auth }] = [
    await startGateway(t),
    await startProvider(t, { clients: [{ client_id: 'mine' }] }),
  ];
  const page = await openWindow(t, browser, gateway, { to: '/accounts?tab=providers' });
  async function submit(fields) {
    for (const [label, value] of Object.entries(fields)) await page.field(label).fill(value);
    await page.keyboard.press('Enter');
    await page.dialog.waitFor({ state: 'detached' });
  }
  await page.button('Add provider').click();
  await page.field('Provider').selectOption('Another one');
  await submit({
    Name: 'acme',
    'Authorization URL': `${auth.origin}/authorize`,
    'Token URL': `${auth.origin}/token`,
  });
  await page.button('Enter app').click();
  await submit({ 'Client ID': 'mine' });
  await page.button('Add service').click();
  await submit({ Name: 'files', Scopes: 'read' });
  await page.button('Sign in to files').click();
  await followLink(page);
  await page.dialog.waitFor({ state: 'detached' });
  await page.tab('Sign-ins');
  await page.button('Sign out of files as me').waitFor();
});

test('history is live, paged, filtered and exported, with no formula in the CSV', async (t) => {
  const tools = [tool('echo'), tool('fails', { run: () => ({ isError: true, content: [] }) })];
  const gateway = await startGateway(t);
  const { id } = await gateway.addListedServer({
    name: '=1+1,"x"',
    url: (await startPlainServer(t, { tools })).url,
  });
  const call = (name) => gateway.request('POST', `/servers/${id}/tools/${name}/call`, {});
  const page = await openWindow(t, browser, gateway, { to: '/history' });
  await page.sees('No calls');
  await call('fails');
  await Promise.all(Array.from({ length: 60 }, () => call('echo')));
  await page.getByRole('img', { name: 'Calls over time: 61 calls, 1 failed, 0 held' }).waitFor();
  await page.button('Older').click();
  await page.sees('Tool error', page.getByRole('table'));

  assert.equal(JSON.parse(await downloadOf(page, () => page.choose('Export', 'As JSON'))).length, 61);
  await page.field('Outcome').selectOption('Tool error');
  await page.getByRole('img', { name: 'Calls over time: 1 call,' }).waitFor();
  const csv = await downloadOf(page, () => page.choose('Export', 'As CSV'));
  assert.match(csv, /^\uFEFFat,server_name,tool,.*\r\n"[^"]+","'=1\+1,""x""","fails",.*\r\n$/);
});

test('settings are saved, a bad one is marked, and the gateway pauses and quits', async (t) => {
  const gateway = await startGateway(t);
  const page = await openWindow(t, browser, gateway, { to: '/settings?tab=security' });
  const allowlist = page.field('Domains on which servers may be');
  await allowlist.fill('example.com\nnot/a*domain');
  await page.button('Save').click();
  await assertMarked(allowlist, /not\/a\*domain/);
  await allowlist.fill('example.com\nexample.org');
  await page.getByRole('switch', { name: 'Block tools that change' }).click();
  await page.button('Save').click();
  await page.sees('Saved.');

  await page.tab('General');
  await page.getByRole('switch', { name: 'Offer tools to clients' }).click();
  await page.sees('Holdgate is paused');
  assert.partialDeepStrictEqual(await gateway.api('GET', '/settings'), {
    allowlist: ['example.com', 'example.org'],
    on_tool_change: 'block',
    enabled: false,
  });
  await page.button('Quit Holdgate').click();
  await page.button('Quit', page.dialog).click();
  assert.equal((await gateway.process.exited).code, 0);
});
