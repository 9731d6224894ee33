// One gateway serves a whole file. Each test adds a server of its own, with a provider of its own.
import assert from 'node:assert/strict';
import { startGateway, startProvider, textOf, track } from '../support/index.mjs';

/** How many of a file's tests run at once. */
export const together = { concurrency: 4 };

export class Scene {
  static #count = 0;

  constructor(gateway, provider) {
    Object.assign(this, { gateway, provider, auth: provider.auth, name: `s${++Scene.#count}` });
  }

  async add(server) {
    ({ id: this.id } = await this.gateway.addServer({ name: this.name, url: this.provider.url, ...server }));
    return this;
  }

  /** A request to a route below this server's. */
  api(method, route, body) {
    return this.gateway.api(method, `/servers/${this.name}${route}`, body);
  }

  login(input) {
    return this.api('POST', '/login', input);
  }

  /** The error of a login that must fail with `type`. */
  async refusal(type, input) {
    const { status, body } = await this.gateway.request('POST', `/servers/${this.name}/login`, input);
    assert.deepEqual([status, body.error_type], [400, type], JSON.stringify(body));
    return body;
  }

  async signIn(input) {
    const page = await fetch((await this.login(input)).auth_url);
    assert.equal(page.status, 200, await page.text());
    if (!input?.user) await this.gateway.untilServer(this.name);
    return this;
  }

  status() {
    return this.api('GET', '/oauth/status');
  }

  /** Calls a tool through the official client, and returns the result. */
  async call(message = 'hello', { tool = 'echo', client, ...options } = {}) {
    client ??= await (this.client ??= this.gateway.connect());
    return client.callTool({ name: `${this.name}__${tool}`, arguments: { message } }, undefined, options);
  }

  async assertWorks(message = 'hello') {
    const result = await this.call(message);
    assert.deepEqual([textOf(result), Boolean(result.isError)], [message, false]);
  }

  /** Revokes the grant and makes a call. Returns it, held, with the link that it waits for. */
  async hold(message, options) {
    this.auth.revokeGrants();
    const call = track(this.call(message, options));
    return { call, link: (await this.next('oauth_required')).auth_url };
  }

  next(type) {
    return this.gateway.events.next(type, (event) => (event.data ?? event).server_id === this.id);
  }

  get prompts() {
    return this.gateway.events.ofType('oauth_required').filter((event) => event.server_id === this.id);
  }

  /** The messages of the calls that reached the server. */
  get ran() {
    return this.provider.calls.map((call) => call.arguments.message);
  }

  /** Signs in, and shows that the grant lasts through two refreshes. */
  async assertLasts() {
    await this.signIn();
    await this.assertWorks();
    for (const message of ['once', 'twice']) {
      this.auth.expireTokens();
      await this.assertWorks(message);
    }
    assert.deepEqual(this.ran, ['hello', 'once', 'twice']);
    assert.equal(this.prompts.length, 0);
    return this;
  }
}

/** Starts a gateway, and returns `scene(t, providerOptions, server)`, which adds a server to it. */
export async function startStage(t, options) {
  const gateway = await startGateway(t, options);
  const scene = async (t, quirks, server) => {
    const provider = await startProvider(t, quirks);
    return new Scene(gateway, provider).add(typeof server === 'function' ? server(provider) : server);
  };
  return Object.assign(scene, { gateway });
}

export const paramOf = (link, name) => new URL(link).searchParams.get(name);

/** An `intercept` that answers requests to `path` by itself. */
export const answering =
  (path, status, body, headers = {}) =>
  (request, response) =>
    request.path === path &&
    response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));

/** Runs each of `cases` as a subtest of `t`. */
export const runAll = (t, cases) =>
  Promise.all(Object.entries(cases).map(([name, run]) => t.test(name, run)));
