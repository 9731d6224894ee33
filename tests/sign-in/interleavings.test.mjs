// The coordinator's rules once more, through the real gateway, in seeded random orders.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { sendJson, textOf, track, until } from '../support/index.mjs';
import { startStage, together } from './scene.mjs';

const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8];
const STEPS = 60;

function picker(seed) {
  let state = seed * 7919;
  return (choices) => choices[(state = (state * 48271) % 2147483647) % choices.length];
}

async function play(s, pick) {
  const calls = [];
  const abandoned = [];
  const seen = { failuresDue: 0, spent: [] };
  s.provider.options.intercept = ({ params }, response) => {
    if (params.grant_type !== 'refresh_token') return false;
    if (seen.failuresDue === 0) return void seen.spent.push(params.refresh_token);
    seen.failuresDue--;
    sendJson(response, 503, {});
    return true;
  };
  const heldCount = async () =>
    (await s.gateway.api('GET', '/held-calls')).held_calls.filter((call) => call.server_id === s.id).length;
  const waiting = () => calls.filter(({ result }) => !result.settled);

  const steps = {
    call() {
      const [message, abort] = [`call ${calls.length}`, new AbortController()];
      calls.push({ message, abort, result: track(s.call(message, { signal: abort.signal })) });
    },
    expire: () => s.auth.expireTokens(),
    outage: () => (seen.failuresDue = 1),
    revoke: () => s.auth.revokeGrants(),
    async consent() {
      const { sign_in } = await s.status();
      if (sign_in) await fetch(sign_in.auth_url);
    },
    /** Only a call that is known to be held must not run: any other may have been sent already. */
    async abandon() {
      await until('each call to end or be held', async () => (await heldCount()) === waiting().length);
      const held = waiting();
      if (held.length === 0) return;
      const { message, abort } = pick(held);
      abort.abort();
      abandoned.push(message);
      await until('the gateway to see it', async () => (await heldCount()) < held.length);
    },
  };
  for (let step = 0; step < STEPS; step++) {
    await steps[pick(['call', 'call', 'call', ...Object.keys(steps)])]();
    await sleep(pick([0, 0, 2, 10]));
  }
  await until('every call to end', async () => (await steps.consent(), waiting().length === 0));
  return { calls, abandoned, ...seen };
}

test('calls, cancels, expiries, revocations, consents and outages in any order', together, async (t) => {
  const scene = await startStage(t);
  const check = (seed) => async (t) => {
    const s = await (await scene(t)).signIn();
    const { calls, abandoned, spent } = await play(s, picker(seed));
    const answers = await Promise.all(calls.map(({ result }) => result.then(textOf, () => null)));
    const answered = calls
      .map(({ message }) => message)
      .filter((message, index) => answers[index] === message);

    assert.ok(answered.length > 0);
    assert.deepEqual(s.ran.sort(), answered.sort(), 'each answered call ran once, and no other ran');
    assert.ok(!abandoned.some((message) => s.ran.includes(message)));
    assert.equal(new Set(spent).size, spent.length, 'a refresh token was used twice');
    const order = s.gateway.events.all.filter(
      (event) => event.server_id === s.id && /^oauth_/.test(event.type),
    );
    assert.doesNotMatch(order.map(({ type }) => type).join(), /oauth_required,oauth_required/);
  };
  await Promise.all(SEEDS.map((seed) => t.test(`seed ${seed}`, check(seed))));
});
