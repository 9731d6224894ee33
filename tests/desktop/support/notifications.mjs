import assert from 'node:assert/strict';
import fs from 'node:fs';
import { run, scratchDir, startProcess, until } from '../../support/index.mjs';

const NAME = 'org.freedesktop.Notifications';
const PRINTED = /summary: '(?<title>.*)'\n\tbody: '(?<body>[^]*?)'\n\ticon:[^]*?\n\tid: (?<id>\d+)\n/g;

/** `all()` gives each notification so far, updates included. This finds the latest that matches. */
const finder =
  (all) =>
  (title, body = /^/) =>
    until(`the notification ${title} ${body}`, () => {
      const found = all().findLast((shown) => title.test(shown.title) && body.test(shown.body));
      assert.ok(found, `there were only: ${JSON.stringify(all())}`);
      return found;
    });

/** A real dunst. */
export async function startDunst(t, { bus, env }) {
  const dir = scratchDir();
  // dunst offers a notification's buttons through a menu program.
  fs.writeFileSync(`${dir}/dunstrc`, `[global]\nmarkup = full\ndmenu = grep -m1 -F -f ${dir}/choice\n`);
  const dunst = startProcess(t, 'dunst', ['-print', '-config', `${dir}/dunstrc`], { env });
  await until('dunst', () => bus.isOwned(NAME));

  const control = async (...args) => (await run('dunstctl', args, { env })).stdout;
  const all = () => [...dunst.output.stdout.matchAll(PRINTED)].map(({ groups }) => ({ ...groups }));
  return {
    all,
    find: finder(all),
    untilDisplayed: (count) =>
      until(
        `${count} notifications`,
        async () => (await control('count', 'displayed')).trim() === `${count}`,
      ),
    click: () => control('action', '0'),
    press(button) {
      fs.writeFileSync(`${dir}/choice`, `#${button} (`);
      return control('context');
    },
    closeAll: () => control('close-all'),
    async stop() {
      await dunst.stop();
      await until('dunst to leave the bus', async () => !(await bus.isOwned(NAME)));
    },
  };
}

/** A stand-in for the daemons that differ from dunst. */
export async function startOtherDaemon(t, { bus, env }, capabilities) {
  const script = `${import.meta.dirname}/other-daemon.py`;
  const daemon = startProcess(t, '/usr/bin/python3', [script, ...capabilities], { env });
  await until('the notification daemon', () => bus.isOwned(NAME));
  const all = () =>
    daemon.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  return { find: finder(all), press: ({ id }, action) => daemon.stdin.write(`${id} ${action}\n`) };
}
