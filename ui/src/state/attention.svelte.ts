const AWAY_AFTER_MS = 120_000;

/**
 * Whether the page was in view lately. A browser opens six connections to a host at most, so forgotten
 * tabs that kept their event streams would starve a new one.
 */
export const attention = $state({ present: true });

let timer: ReturnType<typeof setTimeout> | undefined;

document.addEventListener('visibilitychange', () => {
  clearTimeout(timer);
  if (document.hidden) timer = setTimeout(() => (attention.present = false), AWAY_AFTER_MS);
  else attention.present = true;
});
