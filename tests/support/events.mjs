import assert from 'node:assert/strict';
import { defer } from './cleanup.mjs';
import { readSse } from './http.mjs';
import { until } from './wait.mjs';

/** The events of a gateway, in order. It can follow one stream after another, as across a restart. */
export class Events {
  all = [];
  lastId;
  #taken = new Set();
  #listeners = [];

  /** Resolves once the stream is open, so nothing that happens afterwards is missed. */
  async follow(t, url, token, headers = {}) {
    const abort = new AbortController();
    defer(t, () => abort.abort());
    const response = await fetch(`${url}/events`, {
      headers: { authorization: `Bearer ${token}`, ...headers },
      signal: abort.signal,
    });
    assert.equal(response.status, 200, 'the event stream did not open');
    // The stream breaks when the gateway stops.
    this.#read(response).catch(() => {});
    return this;
  }

  async #read(response) {
    for await (const { id, data } of readSse(response)) {
      this.lastId = id ?? this.lastId;
      this.all.push(data);
      for (const listener of this.#listeners) listener(data);
    }
  }

  ofType(type) {
    return this.all.filter((event) => event.type === type);
  }

  on(type, listener) {
    this.#listeners.push((event) => event.type === type && listener(event));
  }

  /** The earliest matching event, past or future, that no earlier `next` returned. */
  next(type, matches = () => true) {
    return until(`the event ${type}`, () => {
      const event = this.ofType(type).find((found) => !this.#taken.has(found) && matches(found));
      if (event) this.#taken.add(event);
      return event;
    });
  }
}
