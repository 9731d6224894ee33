import { api, failureOf, type EventRecord, type Failure, type Overview } from '@/api';
import { coalesced, sleep } from '@/lib/timing';
import { toast } from './toast.svelte';

export type Topic = 'servers' | 'configuration' | 'calls' | 'events';

const RETRY_MS = { first: 250, longest: 3000 };

/** What the gateway says now. It follows the event stream, and reads everything again after a break. */
class Live {
  overview = $state.raw<Overview>();
  failure = $state.raw<Failure>();
  offline = $state(false);
  /** Each rises when what it names should be read again. */
  revisions = $state<Record<Topic, number>>({ servers: 0, configuration: 0, calls: 0, events: 0 });

  servers = $derived(this.overview?.servers ?? []);
  // Nothing waits in a gateway that has stopped.
  #running = $derived(this.offline ? undefined : this.overview);
  signIns = $derived(this.#running?.sign_ins ?? []);
  heldCalls = $derived(this.#running?.held_calls ?? []);
  approvals = $derived(this.#running?.approvals ?? []);
  /** The sign-in that the person cancelled here, whose end is no news. */
  cancelledSignIn?: string;

  #asked = 0;
  #shown = 0;
  #refreshSoon = coalesced(() => this.refresh(), 100);
  #revise: Record<Topic, () => unknown> = {
    servers: coalesced(() => this.revisions.servers++, 300),
    configuration: coalesced(() => this.revisions.configuration++, 300),
    calls: coalesced(() => this.revisions.calls++, 1000),
    events: coalesced(() => this.revisions.events++, 1000),
  };

  server(id: number | null | undefined) {
    return this.servers.find((server) => server.id === id);
  }

  async refresh() {
    const turn = ++this.#asked;
    try {
      const overview = await api.gateway.overview();
      if (turn < this.#shown) return;
      this.#shown = turn;
      const serversChanged = JSON.stringify(overview.servers) !== JSON.stringify(this.servers);
      this.overview = overview;
      this.failure = undefined;
      if (serversChanged) this.#revise.servers();
    } catch (error) {
      this.failure = failureOf(error);
    }
  }

  /** Shows the effect of a change that this page made, without waiting for its event. */
  async afterChange() {
    this.revisions.configuration++;
    await this.refresh();
  }

  async follow(signal: AbortSignal) {
    let pause = RETRY_MS.first;
    while (!signal.aborted) {
      try {
        const events = await api.gateway.follow(signal);
        if (this.overview || this.offline) Object.values(this.#revise).forEach((revise) => revise());
        this.offline = false;
        pause = RETRY_MS.first;
        void this.#refreshSoon();
        for await (const event of events) this.#take(event);
      } catch {
        // A refused connection and a broken stream are met alike: by trying again.
      }
      if (signal.aborted) return;
      this.offline = true;
      await sleep(pause);
      pause = Math.min(pause * 2, RETRY_MS.longest);
    }
  }

  #take(event: EventRecord) {
    if (event.type === 'changed') {
      if (event.what === 'overview') void this.#refreshSoon();
      else this.#revise[event.what]();
      return;
    }
    void this.#refreshSoon();
    this.#revise.events();
    if (event.type === 'oauth_connection_resolved') toast.say(`Signed in to ${event.server_name}.`);
    if (event.type === 'sign_in_failed' && event.correlation_id !== this.cancelledSignIn) {
      toast.fail({ message: `${event.server_name}: ${event.message}`, suggestion: event.suggestion });
    }
  }
}

export const live = new Live();
