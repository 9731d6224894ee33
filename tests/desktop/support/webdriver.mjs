// The few WebDriver commands that the window's test needs.
import assert from 'node:assert/strict';
import { closedPort, defer, DESKTOP_BIN, startProcess, until } from '../../support/index.mjs';

/** Has WebKitWebDriver start the app with its window. Elements are found by XPath. */
export async function driveApp(t, env) {
  const port = await closedPort();
  startProcess(t, 'WebKitWebDriver', [`--port=${port}`], {
    env: { ...env, TAURI_WEBVIEW_AUTOMATION: 'true' },
  });

  async function send(method, route, body) {
    const response = await fetch(`http://127.0.0.1:${port}${route}`, { method, body: JSON.stringify(body) });
    const { value } = await response.json();
    assert.ok(response.ok, `${route}: ${value?.error} ${value?.message}`);
    return value;
  }

  await until('WebKitWebDriver', () => send('GET', '/status'));
  const options = { binary: DESKTOP_BIN, args: ['--window', '--listen', '127.0.0.1:0'] };
  const capabilities = { alwaysMatch: { 'webkitgtk:browserOptions': options } };
  const session = `/session/${(await send('POST', '/session', { capabilities })).sessionId}`;
  // The session is gone already if the test has closed the window.
  defer(t, () => send('DELETE', session).catch(() => {}));

  const locate = async (value) =>
    Object.values(await send('POST', `${session}/element`, { using: 'xpath', value }))[0];
  return {
    find: (xpath) => until(`the element ${xpath}`, () => locate(xpath)),
    click: (xpath) =>
      until(`a click on ${xpath}`, async () => {
        await send('POST', `${session}/element/${await locate(xpath)}/click`, {});
        return true;
      }),
    /** Runs a function in the page, and returns what it resolves to. */
    evaluate: (fn, ...args) =>
      send('POST', `${session}/execute/sync`, { script: `return (${fn})(...arguments)`, args }),
  };
}
