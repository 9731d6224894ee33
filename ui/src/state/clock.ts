import { createSubscriber } from 'svelte/reactivity';

/** The time, as state. It ticks only while something shows it. */
function clock(stepMs: number) {
  const subscribe = createSubscriber((update) => {
    const timer = setInterval(update, stepMs);
    return () => clearInterval(timer);
  });
  return () => {
    subscribe();
    return Date.now();
  };
}

export const nowBySecond = clock(1000);
export const nowByMinute = clock(60_000);
