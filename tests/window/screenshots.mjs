// Makes the README's pictures from the running product. Given a folder, it puts every page there instead,
// in both themes and at the narrowest width.
import fs from 'node:fs';
import { ROOT, startGateway } from '../support/index.mjs';
import { save } from '../files/samples.mjs';
import { launchChromium, openWindow } from './browser.mjs';
import { installCursor, livedIn, viewsOf } from './lived-in.mjs';

const browser = await launchChromium();
const scene = await livedIn(null);
const open = (options) => openWindow(null, browser, scene.gateway, options);

async function shoot(page, path) {
  await page
    .getByText(/^(Loading|Checking)…$/)
    .first()
    .waitFor({ state: 'detached' });
  await page.evaluate(() => document.fonts.ready);
  await page.mouse.move(0, 0);
  await page.screenshot({ path });
  console.log(path);
}

/** A fresh home beside three clients. Nothing is imported, so none of their servers is reached. */
async function firstStart(options) {
  const gateway = await startGateway(null);
  const run = (command) => ({ command });
  installCursor(gateway, { notes: run('notes-mcp'), tracker: run('tracker-mcp') });
  const mcpServers = { tracker: run('tracker-mcp'), drive: run('drive-mcp'), calendar: run('calendar-mcp') };
  save(`${gateway.env.HOME}/.claude.json`, JSON.stringify({ mcpServers }));
  save(
    `${gateway.env.HOME}/.config/Code/User/mcp.json`,
    JSON.stringify({ servers: { database: run('db-mcp') } }),
  );
  const page = await openWindow(null, browser, gateway, options);
  await page.sees('Found on this computer');
  return page;
}

async function readmePictures(folder) {
  const size = { viewport: { width: 1000, height: 680 }, deviceScaleFactor: 1.5 };
  await shoot(await firstStart(size), `${folder}/first-start.png`);
  const catalogue = await open({ ...size, to: '/servers/new' });
  await catalogue.sees('Pages, notes and databases');
  await shoot(catalogue, `${folder}/catalogue.png`);

  const tools = await open({ ...size, to: '/tools', colorScheme: 'dark' });
  await tools.getByRole('button', { name: /^search_files/ }).click();
  await tools.field('query').fill('roadmap');
  await tools.button('Run').click();
  await tools.sees('Found 3 matches.');
  await shoot(tools, `${folder}/tools-dark.png`);

  await scene.holdCalls();
  const waiting = await open({ ...size, to: '/waiting' });
  await waiting.sees('Fixed in the last release');
  await shoot(waiting, `${folder}/waiting.png`);
}

async function everyPage(folder) {
  await scene.holdCalls();
  await scene.changeATool();
  const looks = {
    light: {},
    dark: { colorScheme: 'dark' },
    narrow: { viewport: { width: 640, height: 720 } },
  };
  for (const [look, options] of Object.entries(looks)) {
    await shoot(await firstStart(options), `${folder}/${look}-first-start.png`);
    const page = await open(options);
    for (const [route, text] of Object.entries(viewsOf(scene))) {
      await page.visit(route);
      await page.sees(text);
      await shoot(page, `${folder}/${look}${route.replace(/\W+/g, '-')}.png`);
    }
  }
}

const folder = process.argv[2] ?? `${ROOT}/docs/images`;
fs.mkdirSync(folder, { recursive: true });
await (process.argv[2] ? everyPage : readmePictures)(folder);
await browser.close();
process.exit();
