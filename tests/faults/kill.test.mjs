// kill -9 at seeded moments. `make kills` runs this with KILLS=200; SEED picks other moments.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  consent,
  Gateway,
  startGateway,
  startPlainServer,
  startProvider,
  textOf,
  track,
  until,
} from '../support/index.mjs';

const ROUNDS = Math.ceil(Number(process.env.KILLS ?? 16) / 4);
const SEED = process.env.SEED ?? '1';

/** For each round, a number of milliseconds below `most`. */
const moments = (name, most) =>
  Array.from({ length: ROUNDS }, (_, round) => {
    const hash = createHash('sha256').update(`${SEED} ${name} ${round}`).digest();
    return (hash.readUInt32BE() / 2 ** 32) * most;
  });

/** Repeats `work` until the gateway, killed `ms` after the first success, stops answering. Then restarts it. */
async function killDuring(gateway, ms, work) {
  await work();
  let isKilled = false;
  const killed = sleep(ms).then(() => {
    isKilled = true;
    return gateway.stop('SIGKILL');
  });
  try {
    for (;;) await work();
  } catch (error) {
    if (!isKilled) throw error;
  }
  await killed;
  await gateway.start();
}

const callTool = async (gateway, server, tool, input = {}) =>
  textOf(await gateway.api('POST', `/servers/${server}/tools/${tool}/call`, input));

test('killed during configuration writes, it keeps each one that it acknowledged, with its secret', async (t) => {
  const [upstream, gateway] = await Promise.all([startPlainServer(t), startGateway(t)]);
  const acknowledged = { servers: [], keys: [] };
  let count = 0;
  for (const ms of moments('configuration', 80)) {
    const firstOfRound = count + 1;
    await killDuring(gateway, ms, async () => {
      const name = `s${++count}`;
      await gateway.addServer({ name, url: upstream.url, headers: { 'x-api-key': `secret-of-${name}` } });
      acknowledged.servers.push(name);
      acknowledged.keys.push(await gateway.createKey());
    });

    const servers = (await gateway.api('GET', '/servers')).servers.map(({ name }) => name);
    const keys = (await gateway.api('GET', '/keys')).keys.map(({ id }) => id);
    assert.deepEqual(
      acknowledged.servers.filter((name) => !servers.includes(name)),
      [],
    );
    assert.deepEqual(
      acknowledged.keys.filter(({ id }) => !keys.includes(id)),
      [],
    );
    // A write that was never acknowledged may be there too, but only whole.
    for (const name of servers.filter((found) => Number(found.slice(1)) >= firstOfRound)) {
      assert.equal(JSON.parse(await callTool(gateway, name, 'headers'))['x-api-key'], `secret-of-${name}`);
    }
    await gateway.api('GET', '/servers', undefined, { token: acknowledged.keys.at(-1).token });
  }
});

test('killed during sign-ins, it keeps each one that the browser was told of', async (t) => {
  const [provider, gateway] = await Promise.all([startProvider(t), startGateway(t)]);
  await gateway.addServer({ url: provider.url });
  let count = 0;
  for (const ms of moments('sign-in', 80)) {
    const signedIn = [];
    await killDuring(gateway, ms, async () => {
      const user = (provider.auth.account = `user${++count}`);
      const { auth_url } = await gateway.api('POST', '/servers/up/login', { user });
      assert.equal((await fetch(await consent(auth_url))).status, 200);
      signedIn.push(user);
    });
    for (const user of signedIn) {
      assert.ok(
        (await gateway.api('GET', `/servers/up/oauth/status?user=${user}`)).oauth_authenticated,
        user,
      );
      assert.equal(await callTool(gateway, 'up', 'whoami', { user }), user);
    }
  }
});

test('killed during refreshes, it has saved every rotated token whose partner it used', async (t) => {
  const provider = await startProvider(t);
  const gateway = await startGateway(t);
  await gateway.addServer({ url: provider.url });
  await gateway.signIn();
  const refreshAndCall = async () => {
    provider.auth.expireTokens();
    assert.equal(await callTool(gateway, 'up', 'whoami'), 'ann');
  };
  for (const ms of moments('refresh', 60)) {
    await killDuring(gateway, ms, refreshAndCall);
    // A reply that was on its way when the process died is beyond saving, and costs one sign-in.
    const newest = provider.auth.secrets.findLast((secret) => secret.startsWith('access-'));
    const wasUsed = provider.requests.some(({ headers }) => headers.authorization === `Bearer ${newest}`);
    const call = track(refreshAndCall());
    const pending = async () => (await gateway.api('GET', '/sign-ins')).sign_ins[0];
    const { auth_url } = await until('a result or a prompt', () => call.settled || pending());
    assert.ok(!(wasUsed && auth_url), 'a grant was lost after its token had been used');
    if (auth_url) await fetch(auth_url);
    await call;
  }
});

test('killed while it creates and migrates its databases, it opens the home the next time', async (t) => {
  for (const ms of moments('migration', 30)) {
    const gateway = new Gateway(t);
    const watcher = fs.watch(gateway.home);
    gateway.spawn();
    while (!fs.existsSync(`${gateway.home}/holdgate.db`)) await once(watcher, 'change');
    watcher.close();
    await sleep(ms);
    await gateway.restart('SIGKILL');

    await gateway.createKey();
    assert.deepEqual((await gateway.api('GET', '/calls')).calls, []);
    assert.equal((await gateway.api('GET', '/status')).storage_problem, null);
    await gateway.stop();
  }
});
