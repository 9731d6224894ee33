export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** Runs `work` at once, and once more after a rest if it was asked for again meanwhile. */
export function coalesced(work: () => unknown, restMs: number) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
        await sleep(restMs);
      }
    } finally {
      running = false;
    }
  };
}
