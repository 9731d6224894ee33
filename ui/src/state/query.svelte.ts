import { failureOf, type Failure } from '@/api';
import { live, type Topic } from './live.svelte';

/**
 * Something read from the gateway while a component is shown. It is read again when state that `load`
 * uses changes, or one of `topics` does. The old value stays until the new one has come.
 */
export class Query<T> {
  value = $state.raw<T>();
  failure = $state.raw<Failure>();
  busy = $state(false);
  #attempts = $state(0);

  constructor(load: () => Promise<T>, ...topics: Topic[]) {
    let asked = 0;
    let shown = 0;
    $effect(() => {
      void [this.#attempts, live.offline, topics.map((topic) => live.revisions[topic])];
      const turn = ++asked;
      this.busy = true;
      const show = (value: T | undefined, failure?: Failure) => {
        if (turn < shown) return;
        shown = turn;
        this.busy = turn < asked;
        this.value = value;
        this.failure = failure;
      };
      load().then(show, (error: unknown) => show(this.value, failureOf(error)));
    });
  }

  reload = () => void this.#attempts++;
}

/** Follows `read` once it has been still for a moment, as when the person stops typing. */
export function settled<T>(read: () => T, ms = 150) {
  let current = $state.raw(read());
  $effect(() => {
    const next = read();
    const timer = setTimeout(() => (current = next), ms);
    return () => clearTimeout(timer);
  });
  return () => current;
}

/** For a `$derived` that is also assigned to: it goes back to `start` whenever one of the others changes. */
export function restarting<T>(start: T, ...watched: unknown[]) {
  void watched;
  return start;
}
