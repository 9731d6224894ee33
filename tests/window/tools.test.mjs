import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startGateway, startPlainServer, tool, toolNames, until } from '../support/index.mjs';
import { assertMarked, assertUsable, launchChromium, openWindow } from './browser.mjs';

const browser = await launchChromium();
after(() => browser.close());

async function gatewayWith(t, tools) {
  const [gateway, server] = [await startGateway(t), await startPlainServer(t, { tools })];
  await gateway.addListedServer({ url: server.url });
  return { gateway, server };
}

test('a tool is found among many, and run from its form with live progress', async (t) => {
  const finish = Promise.withResolvers();
  const properties = { copies: { type: 'integer' }, colour: { type: 'boolean' }, pages: { type: 'array' } };
  const print = tool('print_report', {
    inputSchema: { type: 'object', properties, required: ['copies'] },
    async run(_, { response }) {
      const { id, params } = server.requests.findLast(
        ({ message }) => message.method === 'tools/call',
      ).message;
      const send = (message) => response.write(`data: ${JSON.stringify({ jsonrpc: '2.0', ...message })}\n\n`);
      const progress = {
        progressToken: params._meta.progressToken,
        progress: 1,
        total: 4,
        message: 'Page one',
      };
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      send({ method: 'notifications/progress', params: progress });
      await finish.promise;
      send({ id, result: { content: [{ type: 'text', text: 'Printed.' }] } });
      response.end();
    },
  });
  const others = Array.from({ length: 120 }, (_, index) => tool(`other_${index}`));
  const { gateway, server } = await gatewayWith(t, [...others, print]);
  const page = await openWindow(t, browser, gateway, { to: '/tools' });
  await page.button('Next page').click();
  await page.sees('51–100 of 121');
  await page.field('Search tools').fill('printing reports');

  await page.field('copies').fill('two');
  await page.button('Run').click();
  await assertMarked(page.field('copies'), /whole number/);
  await page.field('copies').fill('2');
  await page.field('colour (optional)').selectOption('false');
  await page.field('pages (optional)').fill('[1, 3]');
  await page.button('Run').click();
  await page.sees('Page one');
  assert.equal(await page.getByRole('progressbar').evaluate(({ position }) => position), 0.25);
  finish.resolve();
  await page.sees('Printed.');
  assert.deepEqual(server.calls[0].arguments, { copies: 2, colour: false, pages: [1, 3] });
});

test('a long id keeps its digits through form, JSON and approval', async (t) => {
  const inputSchema = { type: 'object', properties: { id: { type: 'integer' } } };
  const { gateway } = await gatewayWith(t, [tool('find', { inputSchema })]);
  const { token } = await gateway.createKey();
  await gateway.api('PATCH', '/agents/tests', { tool_rules: [{ match: '*', action: 'ask' }] });
  const page = await openWindow(t, browser, gateway, { to: '/tools' });
  await page.field('id (optional)').fill('9007199254740993');
  await page.button('Edit as JSON').click();
  const json = await page.field('Arguments').inputValue();
  await page.field('Arguments').fill(json.replace('993', '995'));
  await page.button('Use the form').click();
  assert.equal(await page.field('id (optional)').inputValue(), '9007199254740995');

  const call = gateway.request(
    'POST',
    '/servers/up/tools/find/call',
    { arguments: { id: JSON.rawJSON('9007199254740993') } },
    { token },
  );
  await page.visit('/waiting');
  await page.sees('"id": 9007199254740993');
  await page.button('Deny').click();
  await call;
});

test('the read-only preset, a rule and search mode each reach the client', async (t) => {
  const annotations = { readOnlyHint: true };
  const { gateway } = await gatewayWith(t, [tool('read', { annotations }), tool('write'), tool('wipe')]);
  const client = await gateway.connect();
  const offers = (names) =>
    until(`the tools ${names}`, async () => String((await toolNames(client)).sort()) === String(names));
  const page = await openWindow(t, browser, gateway, { to: '/clients' });
  await page.sees(/3 tools, about \d+ tokens/);
  await page.link('Manage tests').click();

  await page.getByRole('switch', { name: 'Read-only' }).click();
  await offers(['up__read']);
  await page.button('Remove rule 1').click();
  for (const [index, name] of ['up__wi*', 'up__[a'].entries()) {
    await page.button('Add rule').click();
    await page.field(`Action of rule ${index + 1}`).selectOption('Deny');
    await page.field(`Name in rule ${index + 1}`).fill(name);
  }
  await page.button('Save rules').click();
  await assertMarked(page.field('Name in rule 2'), /\[/);
  await page.field('Name in rule 2').fill('nothing_*');
  await page.button('Save rules').click();
  await offers(['up__read', 'up__write']);
  await page.sees('This rule decides no tool.');

  await page.getByRole('switch', { name: 'Search mode' }).click();
  await offers(['call_tool', 'search_tools']);
});

test('another client gets a key, loses a server, and is cut off', async (t) => {
  const { gateway } = await gatewayWith(t, [tool('echo')]);
  const page = await openWindow(t, browser, gateway, { to: '/clients' });
  await page.button('Another client').click();
  await page.field('Name').fill('my-app');
  await page.keyboard.press('Enter');
  await page.sees('my-app', page.field('the snippet'));
  await page.button('New key').click();
  await page.button('Create key').click();
  const token = await page.field('the key').textContent();
  await assertUsable(page);
  await page.button('Done').click();
  const client = await gateway.connect({ key: token });
  assert.deepEqual(await toolNames(client), ['up__echo']);

  await page.tab('Servers');
  await page.getByRole('switch', { name: 'All servers' }).click();
  await page.getByRole('switch', { name: 'up' }).click();
  await page.sees('Is offered 0 tools');
  assert.deepEqual(await toolNames(client), []);

  await page.tab('Connection and keys');
  await page.getByRole('button', { name: /^Revoke key/ }).click();
  await page.button('Revoke', page.dialog).click();
  await page.sees('No keys.');
  assert.equal((await gateway.request('GET', '/servers', undefined, { token })).status, 401);
});
