import { api } from '@/api';
import { session } from '@/api/session.svelte';

const parse = (hash: string) => new URL(hash.replace(/^#?[/\\]*/, './'), 'route://holdgate/');

class Router {
  #url = $state.raw(parse(''));
  /** False until the code in the first address, if any, has been traded for a session. */
  ready = $state(false);
  segments = $derived(this.#url.pathname.split('/').filter(Boolean));
  path = $derived(this.#url.pathname);

  constructor() {
    addEventListener('hashchange', () => this.#follow());
    void this.#follow();
  }

  param(name: string) {
    return this.#url.searchParams.get(name) ?? '';
  }

  /** Changes the address's query without adding to the browser's history. */
  setParam(name: string, value: string) {
    const next = parse(location.hash);
    if (value) next.searchParams.set(name, value);
    else next.searchParams.delete(name);
    this.replace(next.pathname + next.search);
  }

  go(route: string) {
    location.hash = route;
  }

  replace(route: string) {
    history.replaceState(null, '', `#${route}`);
    this.#url = parse(route);
  }

  async #follow() {
    const link = new Map(new URLSearchParams(location.hash.slice(1)));
    const code = link.get('code');
    if (code === undefined) {
      this.#url = parse(location.hash);
    } else {
      this.replace(link.get('to')?.startsWith('/') ? (link.get('to') ?? '/') : '/');
      // A spent code leaves a running session as it is. Without one, the page says how to get a new link.
      const started = await api.gateway.startSession(code).catch(() => undefined);
      if (started) session.begin(started.token);
    }
    this.ready = true;
  }
}

export const router = new Router();
