import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import {
  failureOf,
  filesUnder,
  scratchDir,
  signedInScene,
  startGateway,
  startPlainServer,
  textOf,
} from '../support/index.mjs';

const SCHEMA_VERSION_OFFSET = 60;

test('with one file of a home damaged', async (t) => {
  const scene = await signedInScene(t);
  const { gateway } = scene;
  await gateway.addListedServer({ name: 'open', url: (await startPlainServer(t)).url });

  /** Runs `check` with the gateway stopped and the file changed, then puts the file back. */
  const withChanged = (title, name, change, check) =>
    t.test(title, async () => {
      await gateway.stop();
      const file = `${gateway.home}/${name}`;
      const sound = fs.readFileSync(file);
      const changed = change(Buffer.from(sound));
      fs.writeFileSync(file, changed);
      try {
        await check({ file, changed });
      } finally {
        await gateway.stop();
        fs.writeFileSync(file, sound);
      }
    });
  const refusesToStart =
    (why) =>
    async ({ file, changed }) => {
      const { code, stderr } = await gateway.cli(['serve', '--listen', '127.0.0.1:0']);
      assert.notEqual(code, 0);
      assert.match(stderr, why);
      assert.ok(stderr.includes(file), stderr);
      assert.deepEqual(fs.readFileSync(file), changed);
    };
  const scribble = (bytes) => bytes.fill(0xab, Math.floor(bytes.length / 2));
  const cutShort = (bytes) => bytes.subarray(0, Math.floor(bytes.length / 3));
  const fromTheFuture = (bytes) => (bytes.writeUInt32BE(999, SCHEMA_VERSION_OFFSET), bytes);
  const start = async () => {
    await gateway.start();
    await scene.reconnect();
  };

  await withChanged(
    'a scribbled database is refused, and kept',
    'holdgate.db',
    scribble,
    refusesToStart(/damaged.*kept/s),
  );
  await withChanged(
    'so is one that was cut short',
    'holdgate.db',
    cutShort,
    refusesToStart(/damaged.*kept/s),
  );
  await withChanged(
    'and one that was emptied',
    'holdgate.db',
    () => Buffer.alloc(0),
    refusesToStart(/damaged.*empty/s),
  );
  await withChanged(
    'a newer database is refused, untouched',
    'holdgate.db',
    fromTheFuture,
    refusesToStart(/newer version.*Upgrade/s),
  );

  await withChanged(
    'a damaged history is set aside, and calls go on',
    'history.db',
    () => Buffer.alloc(8192, 7),
    async ({ changed }) => {
      await start();
      assert.equal(await scene.echo('hello'), 'hello');
      assert.equal((await gateway.api('GET', '/calls')).calls.length, 1);
      assert.ok(filesUnder(gateway.home).some((kept) => changed.equals(fs.readFileSync(kept))));
    },
  );

  await withChanged(
    'a newer history is left alone, and calls go on',
    'history.db',
    fromTheFuture,
    async ({ file, changed }) => {
      await start();
      assert.equal(await scene.echo('hello'), 'hello');
      assert.match((await gateway.request('GET', '/calls')).body.message, /newer version/);
      await gateway.stop();
      assert.deepEqual(fs.readFileSync(file), changed);
    },
  );

  await withChanged(
    'a damaged credential file is named and kept, and other servers go on',
    'credentials.json',
    cutShort,
    async ({ file, changed }) => {
      await start();
      assert.match(await failureOf(scene.call('hello')), /credentials\.json is damaged/);
      assert.equal(
        textOf(await scene.client.callTool({ name: 'open__echo', arguments: { message: 'hi' } })),
        'hi',
      );
      const withSecret = { name: 'new', url: scene.provider.url, headers: { 'x-api-key': 'made-up' } };
      assert.match((await gateway.request('POST', '/servers', withSecret)).body.message, /damaged/);
      assert.match((await gateway.api('GET', '/status')).secret_store.problem.message, /damaged/);
      assert.deepEqual(fs.readFileSync(file), changed);
    },
  );

  await withChanged(
    'a damaged gateway.json gives way to a new admin token',
    'gateway.json',
    cutShort,
    async () => {
      await start();
      assert.equal((await gateway.api('GET', '/servers')).servers.length, 2);
    },
  );

  await start();
  assert.equal(await scene.echo('restored'), 'restored');
  assert.equal(scene.provider.auth.paramsAt('/authorize').length, 1);
});

test('a copy of the database from a running gateway is whole, and opens in the place of a damaged one', async (t) => {
  const gateway = await startGateway(t);
  const [file, backup] = [gateway.home, scratchDir()].map((folder) => `${folder}/holdgate.db`);
  const add = (name) => gateway.addServer({ name, command: 'true', is_enabled: false });
  await add('kept');
  fs.copyFileSync(file, backup);
  await add('later');
  await gateway.stop('SIGKILL');
  fs.writeFileSync(file, fs.readFileSync(file).fill(0, 4096));
  assert.match(
    (await gateway.cli(['serve', '--listen', '127.0.0.1:0'])).stderr,
    /damaged.*put a backup in its place/s,
  );

  fs.copyFileSync(backup, file);
  await gateway.start();
  const { servers } = await gateway.api('GET', '/servers');
  assert.deepEqual(
    servers.map(({ name }) => name),
    ['kept'],
  );
});
