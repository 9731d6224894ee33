import assert from 'node:assert/strict';
import fs from 'node:fs';
import {
  HOLDGATE_BIN,
  defer,
  run as runProgram,
  runCli,
  scratchDir,
  scratchEnv,
  startProcess,
  until,
} from '../support/index.mjs';

/** `holdgate` on one home. A line is split at its spaces; give a list for words that hold one. */
export function shell(t, env) {
  const words = (line) => (Array.isArray(line) ? line : line.split(' '));
  const run = (line, options) => runCli(words(line), { env, ...options });
  async function ok(line, options) {
    const { code, stdout, stderr } = await run(line, options);
    assert.equal(code, 0, `holdgate ${line}: ${stdout}${stderr}`);
    return stdout;
  }
  function follow(child) {
    const printed = () => child.output.stdout + child.output.stderr;
    const shows = (pattern) =>
      until(`the output ${pattern}`, () => printed().match(pattern) ?? assert.fail(printed()));
    const ended = new Promise((resolve) => child.on('close', resolve));
    return Object.assign(child, { printed, shows, ended });
  }
  return {
    env,
    run,
    ok,
    json: async (line, options) => JSON.parse(await ok(['--json', ...words(line)], options)),
    start: (line) => follow(startProcess(t, HOLDGATE_BIN, words(line), { env })),
    /** Runs it on a pseudo-terminal. */
    onTerminal(line, more = {}) {
      const TTY_FILE = `${scratchDir()}/tty`;
      const options = { env: { ...env, TERM: 'xterm', HOLDGATE_BIN, TTY_FILE, ...more } };
      const command = `tty > "$TTY_FILE"; stty cols 120 rows 40; exec "$HOLDGATE_BIN" ${line}`;
      const child = startProcess(
        t,
        'script',
        ['--quiet', '--return', '--command', command, '/dev/null'],
        options,
      );
      const modes = () => runProgram('stty', ['--file', fs.readFileSync(TTY_FILE, 'utf8').trim()]);
      const silenced = () => until('the echo to be off', async () => /-echo\b/.test((await modes()).stdout));
      return Object.assign(follow(child), { silenced });
    },
  };
}

/** A home with no gateway. One that a command starts is stopped at the end. */
export function freshShell(t) {
  const holdgate = shell(t, scratchEnv({ env: { HOLDGATE_LISTEN: '127.0.0.1:0' } }));
  defer(t, () => holdgate.run('stop'));
  return holdgate;
}

export const LINK = /^ {2}(http\S+)\r?\n/m;
