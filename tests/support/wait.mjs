import { setTimeout as sleep } from 'node:timers/promises';

/** Long enough for a busy machine. Only a failing test waits this long. */
export const DEADLINE_MS = 60_000;

/** Asks `probe` until it gives something truthy, and returns that. A probe that throws is asked again. */
export async function until(what, probe, ms = DEADLINE_MS) {
  const deadline = performance.now() + ms;
  let cause;
  for (let pause = 5; performance.now() < deadline; pause = Math.min(pause * 2, 100)) {
    try {
      const value = await probe();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
    await sleep(pause);
  }
  throw new Error(`Timed out waiting for ${what}`, { cause });
}

/** Keeps a promise for later: `settled` says whether it has ended, and a rejection waits for its reader. */
export function track(promise) {
  promise.settled = false;
  const settle = () => (promise.settled = true);
  promise.then(settle, settle);
  return promise;
}
