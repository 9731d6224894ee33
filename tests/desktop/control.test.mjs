import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  startDunst,
  startPlainServer,
  startSession,
  startTray,
  textOf,
  tool,
  toolNames,
  track,
  until,
} from './support/index.mjs';

const OTHER_TOOLS = Array.from({ length: 10 }, (_, index) => `other${index}`);

test('the tray and its notifications control the gateway', async (t) => {
  const session = await startSession(t);
  const [tray, dunst, server] = await Promise.all([
    startTray(t, session),
    startDunst(t, session),
    startPlainServer(t, { tools: ['echo', ...OTHER_TOOLS].map((name) => tool(name)) }),
  ]);
  const app = await session.startApp();
  await dunst.find(/^Holdgate is running$/);
  await app.addListedServer({ url: server.url });
  await dunst.untilDisplayed(0);
  const client = await app.connect();
  const echo = (message) => track(client.callTool({ name: 'up__echo', arguments: { message } }));
  const ran = () => server.calls.map((call) => call.arguments.message);

  await t.test('a server is turned off and on, and all are paused and resumed', async () => {
    for (const [off, on] of [
      [
        ['up (11 tools)', 'Turn off'],
        ['up (off)', 'Turn on'],
      ],
      [['Pause all'], ['Resume all']],
    ]) {
      await tray.click(...off);
      await tray.item(...on);
      assert.deepEqual(await toolNames(client), []);
      await tray.click(...on);
      await tray.item(...off);
      assert.ok((await toolNames(client)).includes('up__echo'));
    }
  });

  await t.test('start at login is set from the tray, and cleared from the command line', async () => {
    const folder = `${session.env.HOME}/.config/autostart`;
    await tray.click('Start at login');
    const entry = `${folder}/${await until('the entry', () => fs.readdirSync(folder)[0])}`;
    await until('its command', () => fs.readFileSync(entry, 'utf8').includes(`-desktop --home ${app.home} `));
    await session.run('desktop-file-validate', entry);
    assert.ok((await tray.item('Start at login')).checked);
    await session.run(app.command[0], '--home', app.home, '--start-at-login', 'off');
    assert.deepEqual(fs.readdirSync(folder), []);
  });

  await t.test('a missing API key is asked for', async (t) => {
    const { url } = await startPlainServer(t, {
      intercept: ({ headers }, response) => !headers.authorization && response.writeHead(401).end(),
    });
    const { id } = await app.addServer({ name: 'keyed', url, auth_type: 'token', auth_scope: 'user' });
    const call = track(client.callTool({ name: 'keyed__echo', arguments: { message: 'with a key' } }));
    await dunst.find(/^keyed needs an API key$/, /is waiting to run .*echo/);
    await tray.item('Enter an API key for keyed: 1 call waiting');
    const connection = { server: id, scope: 'user', user: 'me', auth_type: 'token', credentials: 'made-up' };
    await app.api('POST', '/connections', connection);
    assert.equal(textOf(await call), 'with a key');
    await app.api('DELETE', `/servers/${id}`);
    await dunst.untilDisplayed(0);
  });

  await app.api('PATCH', '/agents/tests', { tool_rules: [{ match: 'up__*', action: 'ask' }] });

  await t.test('a call is allowed, and another denied, from its notification', async () => {
    const allowed = echo('allowed');
    await dunst.find(/^Allow tests to run up__echo\?$/);
    assert.deepEqual(ran(), []);
    await dunst.press('Allow');
    assert.equal(textOf(await allowed), 'allowed');
    await dunst.untilDisplayed(0);

    const denied = echo('denied');
    await dunst.untilDisplayed(1);
    await dunst.press('Deny');
    assert.ok((await denied).isError);
    assert.deepEqual(ran(), ['allowed']);
    await dunst.untilDisplayed(0);
  });

  await t.test('many calls do not flood the screen', async () => {
    for (const name of [...OTHER_TOOLS, ...OTHER_TOOLS]) track(client.callTool({ name: `up__${name}` }));
    await dunst.find(/^7 more things need you$/);
    await dunst.untilDisplayed(4);
    await tray.item('12 more…');
  });

  await t.test('quitting with calls in flight asks first', async () => {
    await tray.click('Quit Holdgate');
    await session.answerDialog('left');
    assert.equal((await app.api('GET', '/approvals')).approvals.length, 20);

    await tray.click('Quit Holdgate');
    await session.answerDialog('right');
    assert.equal((await app.process.exited).code, 0);
    await dunst.untilDisplayed(0);
    assert.deepEqual(ran(), ['allowed']);
  });
});
