import assert from 'node:assert/strict';
import fs from 'node:fs';
import { after, test } from 'node:test';
import {
  consent,
  failureOf,
  scratchDir,
  signedInScene,
  startGateway,
  startPlainServer,
  textOf,
  track,
  until,
} from '../support/index.mjs';
import { assertMarked, assertUsable, launchChromium, openWindow } from './browser.mjs';

const browser = await launchChromium();
after(() => browser.close());

async function heldScene(t) {
  const scene = await signedInScene(t);
  const page = await openWindow(t, browser, scene.gateway, { to: '/waiting' });
  return { ...scene, page, ...(await scene.hold('held')) };
}

async function copiedLink(page, within) {
  await page.button('Copy link', within).click();
  await page.sees('Copied', within);
  return page.evaluate(() => navigator.clipboard.readText());
}

test('a held call shows its tool, client, host and time, and runs after the sign-in', async (t) => {
  const { page, link, result } = await heldScene(t);
  const card = page.getByRole('article', { name: 'up needs you to sign in' });
  for (const text of ['echo', 'from tests', new URL(link).hostname, /\d+ s left/])
    await page.sees(text, card);

  await page.button('Sign in to up').click();
  assert.equal(await copiedLink(page, page.dialog), link);
  await assertUsable(page);
  await fetch(link);
  assert.equal(textOf(await result), 'held');
  await page.sees('Nothing is waiting');
  await page.sees(/Held .*, signed in, ran/);
  await page.getByRole('button', { name: /^echo/ }).click();
  await page.sees('It ran, and the client got its result');
  await assertUsable(page);

  await page.visit('/history?tab=events');
  await page.getByRole('button', { name: /up: 1 call held .*, signed in, ran/ }).click();
  await page.sees('echo: done');
  assert.equal(await page.getByText('up needed you to sign in').count(), 1, 'only in the opened row');
  await assertUsable(page);
});

test('a call tried in the window is held, and only a click opens the browser', async (t) => {
  const [BROWSER, opened] = ['browser', 'opened'].map((name) => `${scratchDir()}/${name}`);
  fs.writeFileSync(BROWSER, `#!/bin/sh\necho "$1" > '${opened}'\n`, { mode: 0o755 });
  const { gateway, provider } = await signedInScene(t, {
    gateway: { env: { BROWSER, HEADLESS: undefined } },
  });
  const links = () => fs.readFileSync(opened, 'utf8');
  const earlier = await until('the first link', links);
  provider.auth.revokeGrants();

  const page = await openWindow(t, browser, gateway, { to: '/tools' });
  await page.field('message (optional)').fill('tried');
  await page.button('Run').click();
  await page.sees('1 call will run');
  assert.equal(links(), earlier);
  await page.button('Sign in to up').click();
  await page.sees('Check your browser');
  await fetch(await until('a new link', () => links() !== earlier && links()));
  await page.sees('tried', page.field('the result'));
});

test('a sign-in moves to localhost, and ends with a pasted address', async (t) => {
  const { page, result } = await heldScene(t);
  await page.choose('Other ways', 'Try through localhost');
  const link = await copiedLink(page, page.dialog);
  assert.match(new URL(link).searchParams.get('redirect_uri'), /^http:\/\/localhost:/);
  await page.keyboard.press('Escape');

  await page.choose('Other ways', 'Paste a code');
  await page.button('Finish signing in').click();
  await assertMarked(page.field('Code or address'), /Paste/);
  await page.field('Code or address').fill(` ${await consent(link)} `);
  await page.button('Finish signing in').click();
  assert.equal(textOf(await result), 'held');
});

test('a sign-in ends with a device code', async (t) => {
  const { page, result } = await heldScene(t);
  await page.choose('Other ways', 'Use a device code');
  const link = await copiedLink(page, page.dialog);
  await page.sees(new RegExp(`^${new URL(link).searchParams.get('user_code')}$`), page.dialog);
  await fetch(link);
  assert.equal(textOf(await result), 'held');
});

test('a cancelled call, and the calls of a cancelled sign-in, never run', async (t) => {
  const { page, result, call, ran } = await heldScene(t);
  await page.button('Cancel the call to echo').click();
  await failureOf(result);
  const second = track(call('second'));
  await page.sees('1 call will run');
  await page.button('Cancel signing in to up').click();
  await failureOf(second);
  assert.deepEqual(ran(), []);
});

test('a call that lacks an API key runs once it is entered', async (t) => {
  const gateway = await startGateway(t);
  const server = await startPlainServer(t, {
    intercept: ({ headers }, response) =>
      headers.authorization !== 'Bearer made-up-key' && Boolean(response.writeHead(401).end()),
  });
  await gateway.addServer({ url: server.url, auth_type: 'token', auth_scope: 'user' });
  const page = await openWindow(t, browser, gateway, { to: '/waiting' });
  const result = track(gateway.api('POST', '/servers/up/tools/echo/call', { arguments: { message: 'in' } }));
  await page.field('API key').fill('made-up-key');
  await page.keyboard.press('Enter');
  assert.equal(textOf(await result), 'in');
});

test('an approval shows the arguments, and is denied, allowed, then always allowed', async (t) => {
  const { gateway, call, echo, ran } = await signedInScene(t);
  await gateway.api('PATCH', '/agents/tests', { tool_rules: [{ match: '*', action: 'ask' }] });
  const page = await openWindow(t, browser, gateway);
  async function answer(message, decision) {
    const result = track(call(message));
    await page.sees(`"message": "${message}"`);
    await page.button(decision).click();
    return result;
  }
  await failureOf(answer('one', 'Deny'));
  await answer('two', 'Allow');
  await answer('three', 'Always allow');
  await echo('four');
  assert.deepEqual(ran(), ['two', 'three', 'four']);
});
