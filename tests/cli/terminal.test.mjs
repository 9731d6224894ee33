// How the program behaves on a terminal, and in a pipe.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { ROOT, run, runCli, scratchDir, startGateway, startPlainServer, tool } from '../support/index.mjs';
import { shell } from './shell.mjs';

const ESCAPE = '\u001b';

async function scene(t, options) {
  const [gateway, upstream] = await Promise.all([startGateway(t), startPlainServer(t, options)]);
  await gateway.addListedServer({ url: upstream.url });
  const holdgate = shell(t, gateway.env);
  async function screenOf(line, env) {
    const child = holdgate.onTerminal(line, env);
    await child.ended;
    return child.printed();
  }
  return { gateway, holdgate, screenOf };
}

test('colour is for a terminal only, and never under NO_COLOR', async (t) => {
  const { holdgate, screenOf } = await scene(t);
  assert.ok((await screenOf('list')).includes(`${ESCAPE}[32mready`));
  for (const line of ['list', '--help', 'show absent']) {
    const { stdout, stderr } = await holdgate.run(line);
    assert.ok(!(stdout + stderr + (await screenOf(line, { NO_COLOR: '1' }))).includes(ESCAPE), line);
  }
});

test("a server's text cannot drive the terminal, and reaches a pipe unchanged", async (t) => {
  const odd = `${ESCAPE}]0;title\u0007\u009b2J\u202e`;
  const { holdgate, screenOf } = await scene(t, {
    tools: [tool('odd', { description: odd, run: () => odd })],
  });
  for (const line of ['tools', 'tools up odd', 'call up odd', 'call up odd --json']) {
    const screen = await screenOf(line);
    assert.ok(screen.includes('title'), line);
    for (const part of [`${ESCAPE}]`, '\u0007', '\u009b', '\u202e']) assert.ok(!screen.includes(part), line);
  }
  assert.equal(await holdgate.ok('call up odd'), `${odd}\n`);
  assert.equal((await holdgate.json('call up odd')).content[0].text, odd);
});

test('a secret is typed unseen, and a removal is asked about', async (t) => {
  const { gateway, holdgate } = await scene(t);
  const adding = holdgate.onTerminal('connections add up');
  await adding.shows(/API key for up: /);
  await adding.silenced();
  adding.stdin.write('typed-secret\n');
  assert.equal(await adding.ended, 0);
  assert.ok(!adding.printed().includes('typed-secret'));
  assert.match(await holdgate.ok('call up headers'), /Bearer typed-secret/);
  await holdgate.ok('connections edit 1 --rotate --scheme Token', { input: 'piped-secret' });
  assert.match(await holdgate.ok('call up headers'), /Token piped-secret/);

  for (const [answer, left] of [
    ['', 1],
    ['y', 0],
  ]) {
    const removing = holdgate.onTerminal('remove up');
    await removing.shows(/\[y\/N\]/);
    removing.stdin.write(`${answer}\n`);
    await removing.ended;
    assert.equal((await gateway.api('GET', '/servers')).servers.length, left);
  }
});

test('a closed pipe ends a command quietly', async (t) => {
  const { holdgate } = await scene(t);
  for (const line of ['list', 'tools --json', 'openapi', 'completions zsh', 'man', '--help']) {
    const child = holdgate.start(line);
    child.stdout.destroy();
    assert.deepEqual([await child.ended, child.output.stderr], [0, ''], line);
  }
});

test('the completions parse, and each command is in the manual and in the docs', async () => {
  const completions = await runCli(['completions', 'bash']);
  assert.equal((await run('bash', ['-n'], { input: completions.stdout })).code, 0);
  const dir = scratchDir();
  await runCli(['man', '--dir', dir]);
  const { stdout } = await runCli(['--help']);
  const commands = [...stdout.split('Options:')[0].matchAll(/^ {2}([a-z-]+) {2,}/gm)].map(([, name]) => name);
  assert.ok(commands.length > 40);
  const docs = fs.readFileSync(`${ROOT}/docs/cli.md`, 'utf8');
  for (const name of commands) {
    assert.ok(fs.existsSync(`${dir}/holdgate-${name}.1`), name);
    assert.match(docs, new RegExp(`\`${name}[ \`]`), name);
  }
});
