// The window in real Chromium.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { chromium } from 'playwright-core';
import { DEADLINE_MS, defer } from '../support/index.mjs';

const AXE = fs.readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

export const launchChromium = () =>
  chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });

/**
 * Opens the window through a new link, at the route `to`. Other options are Playwright's.
 * The test fails on a script error, a breach of the content security policy or a request to another origin.
 */
export async function openWindow(t, browser, gateway, { to = '/', ...options } = {}) {
  const page = await browser.newPage({
    viewport: { width: 1040, height: 720 },
    locale: 'en-US',
    permissions: ['clipboard-read', 'clipboard-write'],
    ...options,
  });
  page.setDefaultTimeout(DEADLINE_MS);

  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && faults.push(line.text()));
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== gateway.url) faults.push(`It loaded ${request.url()}`);
  });
  // Not deferred with the rest: a failed assertion there would leave the gateway running.
  defer(t, () => page.close());
  t?.after(() => assert.deepEqual(faults, []));

  const { url } = await gateway.api('POST', '/ui/links', {});
  await page.goto(`${url}&to=${encodeURIComponent(to)}`);
  await page.getByRole('heading', { level: 1 }).waitFor();

  return Object.assign(page, {
    button: (name, within = page) => within.getByRole('button', { name, exact: true }),
    link: (name, within = page) => within.getByRole('link', { name, exact: true }),
    field: (label, within = page) => within.getByLabel(label, { exact: true }).filter({ visible: true }),
    sees: (text, within = page) => within.getByText(text).filter({ visible: true }).first().waitFor(),
    tab: (name) => page.getByRole('tab', { name }).click(),
    dialog: page.getByRole('dialog'),
    async choose(menu, item) {
      await page.button(menu).click();
      await page.getByRole('menuitem', { name: item }).click();
    },
    visit: (route) => page.evaluate((hash) => void (location.hash = hash), route),
  });
}

/** Nothing that axe objects to, and no sideways scroll. */
export async function assertUsable(page, what = page.url()) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(AXE);
  const faults = await page.evaluate(async () => {
    const { violations } = await window.axe.run({ resultTypes: ['violations'] });
    const wide = [...document.querySelectorAll('html, main, [role=dialog]')].filter(
      (element) => element.scrollWidth > element.clientWidth,
    );
    return [
      ...violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
      ...wide.map(({ tagName }) => `${tagName} scrolls sideways`),
    ];
  });
  assert.deepEqual(faults, [], `${what}: ${faults.join('\n')}`);
}

/** The form has marked this field, said why, and put the cursor in it. */
export async function assertMarked(field, why) {
  await field.and(field.page().locator('[aria-invalid=true]:focus')).waitFor();
  const note = await field.evaluate(
    (input) => document.getElementById(input.getAttribute('aria-describedby')).textContent,
  );
  assert.match(note, why);
}

export async function downloadOf(page, start) {
  const [download] = await Promise.all([page.waitForEvent('download'), start()]);
  return fs.readFileSync(await download.path(), 'utf8');
}
