// A desktop session of the test's own: a display, a bus, an account and a stand-in for the browser.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import {
  consent,
  DESKTOP_BIN,
  run,
  scratchDir,
  startGateway,
  startProcess,
  startSessionBus,
  until,
} from '../../support/index.mjs';

export async function startSession(t) {
  const display = startProcess(t, 'Xvfb', ['-displayfd', '1', '-noreset', '-screen', '0', '1280x800x24']);
  const bus = await startSessionBus(t);
  const number = await until('the display', () => display.output.stdout.match(/^(\d+)\n/)?.[1]);

  const dir = scratchDir();
  fs.writeFileSync(`${dir}/opened`, '');
  fs.writeFileSync(`${dir}/browser`, `#!/bin/sh\nprintf '%s\\n' "$1" >>${dir}/opened\n`, { mode: 0o755 });
  const env = {
    ...bus.env,
    DISPLAY: `:${number}`,
    BROWSER: `${dir}/browser`,
    NO_AT_BRIDGE: '1',
    LANG: 'C.UTF-8',
  };
  const opened = () => fs.readFileSync(`${dir}/opened`, 'utf8').split('\n').slice(0, -1);
  let taken = 0;

  const session = {
    bus,
    env,
    /** Every page that the browser was asked to open. */
    opened,
    async nextPage() {
      const page = await until('the browser to open', () => opened()[taken]);
      taken += 1;
      return page;
    },

    /** Runs a program in the session, which knows no HOLDGATE_HOME, and returns what it printed. */
    async run(command, ...args) {
      const { code, stdout, stderr } = await run(command, args, { env });
      assert.equal(code, 0, `${command}: ${stderr}`);
      return stdout;
    },

    /** Consents on the next page, and hands its deep link to the desktop as a browser would. */
    async consent(opener = ['xdg-open']) {
      const link = String(await consent(await session.nextPage()));
      assert.match(link, /^holdgate:\/\/oauth\/callback\?/);
      await session.run(...opener, link);
      return link;
    },

    /** The tray app, as a `Gateway` of tests/support. */
    startApp: ({ program = DESKTOP_BIN, env: more, ...options } = {}) =>
      startGateway(t, {
        command: [program, '--listen', '127.0.0.1:0'],
        env: { ...env, HEADLESS: undefined, ...more },
        ...options,
      }),

    /** The ids of the app's windows and dialogs. */
    async windows() {
      const { stdout } = await run('xdotool', ['search', '--onlyvisible', '--name', '^Holdgate$'], { env });
      return stdout.split('\n').filter(Boolean);
    },
    untilWindows: (count) =>
      until(`${count} windows`, async () => {
        const ids = await session.windows();
        return ids.length === count && ids;
      }),

    /** Clicks the left or the right one of the two buttons that fill the foot of the app's dialog. */
    async answerDialog(side) {
      const [id] = await session.untilWindows(1);
      await until('the dialog to close', async () => {
        if (!(await session.windows()).includes(id)) return true;
        const geometry = await session.run('xdotool', 'getwindowgeometry', id);
        const [width, height] = geometry.match(/(\d+)x(\d+)/).slice(1);
        const place = [Math.round(width * (side === 'left' ? 0.25 : 0.75)), height - 15].map(String);
        await session.run('xdotool', 'mousemove', '--window', id, ...place, 'click', '1');
      });
    },
  };
  return session;
}
