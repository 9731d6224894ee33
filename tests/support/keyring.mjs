// A session bus and a real gnome-keyring, both of the test's own.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { run, scratchDir, startProcess } from './cleanup.mjs';
import { until } from './wait.mjs';

const SECRETS = 'org.freedesktop.secrets';

// It names no service folders, so nothing starts on this bus but what the test starts.
const busConfig = (dir) => `<busconfig>
  <type>session</type>
  <listen>unix:path=${dir}/bus</listen>
  <policy context="default">
    <allow send_destination="*" eavesdrop="true"/>
    <allow eavesdrop="true"/>
    <allow own="*"/>
  </policy>
</busconfig>`;

/** Returns `env` for the programs that are to use the bus, `call` and `isOwned(name)`. */
export async function startSessionBus(t) {
  const dir = scratchDir();
  fs.writeFileSync(`${dir}/bus.conf`, busConfig(dir));
  const daemon = startProcess(t, 'dbus-daemon', [
    `--config-file=${dir}/bus.conf`,
    '--nofork',
    '--print-address',
  ]);
  const address = await until('the session bus', () => daemon.output.stdout.match(/^(.+)\n/)?.[1]);
  const env = {
    PATH: process.env.PATH,
    HOME: scratchDir(),
    XDG_RUNTIME_DIR: dir,
    DBUS_SESSION_BUS_ADDRESS: address,
  };

  async function call(destination, ...args) {
    const reply = await run('dbus-send', ['--session', '--print-reply', `--dest=${destination}`, ...args], {
      env,
    });
    assert.equal(reply.code, 0, reply.stderr);
    return reply.stdout;
  }
  const isOwned = async (name) =>
    (await call('org.freedesktop.DBus', '/', 'org.freedesktop.DBus.NameHasOwner', `string:${name}`)).includes(
      'true',
    );
  return { env, call, isOwned };
}

/**
 * An unlocked keyring. Give its `env` to a gateway. `restart()` also unlocks it.
 * Without a password, as with automatic login, its `file` is plain text.
 */
export async function startKeyring(t, bus, { hasPassword = true } = {}) {
  bus ??= await startSessionBus(t);
  const { env } = bus;
  const service = (...args) => bus.call(SECRETS, '/org/freedesktop/secrets', ...args);
  const login = '/org/freedesktop/secrets/collection/login';
  const folder = `${env.HOME}/.local/share/keyrings`;
  const file = `${folder}/login.keyring`;
  if (!hasPassword) {
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(file, '[keyring]\ndisplay-name=login\nlock-on-idle=false\nlock-after=false\n');
  }
  let daemon;

  const keyring = {
    env,
    file,
    async start() {
      const args = [...(hasPassword ? ['--unlock'] : []), '--foreground', '--components=secrets'];
      daemon = startProcess(t, 'gnome-keyring-daemon', args, { env });
      daemon.stdin.end(hasPassword ? 'made-up password' : undefined);
      await until('the keyring', async () =>
        (await service('org.freedesktop.Secret.Service.ReadAlias', 'string:default')).includes(login),
      );
      return keyring;
    },
    async stop() {
      await daemon.stop();
      await until('the keyring to leave the bus', async () => !(await bus.isOwned(SECRETS)));
    },
    async restart() {
      await keyring.stop();
      await keyring.start();
    },
    lock: () => service('org.freedesktop.Secret.Service.Lock', `array:objpath:${login}`),
    /** What `secret-tool search` prints for the entries with this attribute, their secrets included. */
    async search(attribute, value) {
      const { stdout, stderr } = await run('secret-tool', ['search', '--all', attribute, value], { env });
      return stdout + stderr;
    },
  };
  return keyring.start();
}
