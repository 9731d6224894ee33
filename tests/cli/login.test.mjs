import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CLIENT, untilHeld } from '../accounts/scenes.mjs';
import { consent, startGateway, startProvider } from '../support/index.mjs';
import { LINK, shell } from './shell.mjs';

async function scene(t, options) {
  const [gateway, provider] = await Promise.all([startGateway(t), startProvider(t, options)]);
  await gateway.addServer({ name: 'notes', url: provider.url });
  return { gateway, provider, holdgate: shell(t, gateway.env) };
}

const WAYS = {
  'the loopback redirect': ['', (link) => fetch(link)],
  localhost: [' --redirect localhost', (link) => fetch(link)],
  'a pasted address': [' --no-browser', async (link, login) => login.stdin.write(`${await consent(link)}\n`)],
  'a pasted code': [
    ' --redirect paste',
    async (link, login) => login.stdin.write(` ${await consent(link)}\r\n`),
  ],
  'a device code': [
    ' --redirect device',
    (link, login) => login.shows(/this code there: \w+/).then(() => fetch(link)),
  ],
};

test('login waits for each way of signing in', async (t) => {
  const { holdgate } = await scene(t);
  for (const [way, [flags, finish]] of Object.entries(WAYS)) {
    await t.test(way, async () => {
      const login = holdgate.start(`login notes${flags}`);
      await finish((await login.shows(LINK))[1], login);
      assert.equal(await login.ended, 0, login.printed());
      assert.match(login.output.stdout, /Signed in to notes\.\n$/);
      assert.equal(await holdgate.ok('call notes whoami'), 'ann\n');
      await holdgate.ok('logout notes');
    });
  }
});

test('a script starts a sign-in, and finishes or cancels it later', async (t) => {
  const { holdgate } = await scene(t);
  const { auth_url, browser_opened } = await holdgate.json('login notes');
  assert.equal(browser_opened, false);
  const joined = holdgate.start('login notes');
  assert.equal((await joined.shows(LINK))[1], auth_url);
  await holdgate.ok('login notes --complete', { input: await consent(auth_url) });
  assert.equal(await joined.ended, 0);

  const second = holdgate.start('login notes --user work');
  await second.shows(LINK);
  await holdgate.ok('login notes --user work --cancel');
  assert.equal(await second.ended, 1);
});

test('a refusal is explained, and its debug hint is a command that works', async (t) => {
  const { holdgate, provider } = await scene(t, { metadataPath: '/elsewhere' });
  const { code, stderr } = await holdgate.run('login notes');
  assert.equal(code, 1);
  assert.match(stderr, /oauth-authorization-server: .*404/);
  assert.match(await holdgate.ok(stderr.match(/holdgate (logs .*)/)[1]), /notes/);
  const doctor = await holdgate.run('doctor notes');
  assert.deepEqual([doctor.code, /^FAILED/m.test(doctor.stdout)], [1, true]);

  delete provider.options.metadataPath;
  provider.auth.denies = true;
  const login = holdgate.start('login notes');
  await fetch((await login.shows(LINK))[1]);
  assert.equal(await login.ended, 1);
  assert.match(login.output.stderr, /^error: /m);
});

test('a held call shows its link and runs after the consent; an interrupted one never runs', async (t) => {
  const { gateway, holdgate, provider } = await scene(t);
  const interrupted = holdgate.start('call notes echo message=never');
  await untilHeld(gateway, 1);
  await interrupted.stop('SIGINT');
  await untilHeld(gateway, 0);
  const cancelled = holdgate.start('call notes echo message=cancelled');
  const [{ id }] = await untilHeld(gateway, 1);
  assert.match(await holdgate.ok('status'), new RegExp(`^echo +notes .*a sign-in +${id}`, 'm'));
  await holdgate.ok(`cancel ${id}`);
  assert.notEqual(await cancelled.ended, 0);

  const call = holdgate.onTerminal('call notes echo message=hello');
  await call.shows(/Waiting for a sign-in \(\d:\d\d left\)/);
  await fetch((await call.shows(LINK))[1]);
  assert.equal(await call.ended, 0);
  assert.deepEqual(
    provider.calls.map((ran) => ran.arguments.message),
    ['hello'],
  );
});

test('work and personal, through a service that two servers share', async (t) => {
  const [gateway, provider] = await Promise.all([startGateway(t), startProvider(t, { clients: [CLIENT] })]);
  const holdgate = shell(t, gateway.env);
  const { origin } = provider.auth;
  await holdgate.ok(`providers add corp --auth-url ${origin}/authorize --token-url ${origin}/token`);
  await holdgate.ok('credentials set corp', { input: `${CLIENT.client_id}\n${CLIENT.client_secret}\n` });
  await holdgate.ok('services add drive --provider corp --scope read --scope write');
  assert.equal(await holdgate.ok('services scopes drive'), 'read\nwrite\n');
  for (const name of ['docs', 'sheets']) await holdgate.ok(`add ${name} ${provider.url} --service drive`);

  for (const user of ['work', 'personal']) {
    provider.auth.account = `ann at ${user}`;
    const login = holdgate.start(`connected-services add drive --user ${user}`);
    await fetch((await login.shows(LINK))[1]);
    assert.equal(await login.ended, 0, login.printed());
  }
  assert.equal(await holdgate.ok('call docs whoami --user work'), 'ann at work\n');
  assert.equal(await holdgate.ok('call sheets whoami --user personal'), 'ann at personal\n');
  assert.match(await holdgate.ok('connected-services'), /drive +corp +work +main +valid +read write/);
  assert.match(await holdgate.ok('users'), /personal +main\nwork +main/);
  assert.doesNotMatch(await holdgate.ok('credentials'), new RegExp(CLIENT.client_secret));
});
