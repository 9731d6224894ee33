import assert from 'node:assert/strict';
import fs from 'node:fs';
import { run, scratchDir, startProcess } from './cleanup.mjs';
import { connectHttp, connectStdio } from './clients.mjs';
import { Events } from './events.mjs';
import { parseBody } from './http.mjs';
import { HOLDGATE_BIN } from './paths.mjs';
import { until } from './wait.mjs';

/** An environment with nothing of the machine's own: no display, bus, keyring or proxy. */
export function scratchEnv({ home = scratchDir(), env = {} } = {}) {
  const { PATH } = process.env;
  const HOME = scratchDir();
  // Without XDG_RUNTIME_DIR, the session bus of whoever runs the tests is found at its usual path.
  const own = { PATH, HOME, XDG_RUNTIME_DIR: HOME, HOLDGATE_HOME: home, HEADLESS: 'true' };
  if (process.platform !== 'win32') return { ...own, ...env };
  const { SystemRoot, ComSpec, PATHEXT, TEMP } = process.env;
  const folders = {
    USERPROFILE: HOME,
    APPDATA: `${HOME}\\AppData\\Roaming`,
    LOCALAPPDATA: `${HOME}\\AppData\\Local`,
  };
  return { ...own, SystemRoot, ComSpec, PATHEXT, TEMP, ...folders, ...env };
}

export const gatewayFile = (home) => JSON.parse(fs.readFileSync(`${home}/gateway.json`, 'utf8'));

/** Runs `holdgate ARGS` to its end: `{ code, stdout, stderr, json() }`. Options: `env`, `input`, `cwd`. */
export const runCli = (args, { env = scratchEnv(), ...options } = {}) =>
  run(HOLDGATE_BIN, args, { env, ...options });

/**
 * Starts `holdgate serve` in a scratch home and follows its events.
 * Options: `home`, `env` (added; `undefined` removes), `args` (added), `wrapper` (a command that execs the
 * rest of its arguments) and `command` (the whole command line, in place of `holdgate serve`).
 */
export function startGateway(t, options) {
  return new Gateway(t, options).start();
}

export class Gateway {
  events = new Events();
  port = 0;
  #t;
  #runs = [];
  #defaultKey;

  constructor(t, { home, env, args = [], wrapper = [], command } = {}) {
    this.#t = t;
    this.env = scratchEnv({ home, env });
    this.home = this.env.HOLDGATE_HOME;
    Object.assign(this, { args, wrapper, command });
  }

  /** Starts the process without waiting for its port. */
  spawn() {
    const serve = [HOLDGATE_BIN, 'serve', '--listen', `127.0.0.1:${this.port}`];
    const [program, ...args] = [...this.wrapper, ...(this.command ?? serve), ...this.args];
    this.process = startProcess(this.#t, program, args, { env: this.env });
    this.#runs.push(this.process);
    return this.process;
  }

  /** Starts it, on the port it had before if it has run already. */
  async start() {
    const child = this.spawn();
    const ended = () => child.exitCode !== null || child.signalCode !== null;
    const info = await until('gateway.json', () => {
      if (ended()) return {};
      const found = gatewayFile(this.home);
      return found.pid === child.pid && found;
    });
    assert.ok(!ended(), `the gateway ended at its start:\n${child.output.stderr}`);
    this.url = info.url;
    this.port = Number(new URL(info.url).port);
    this.adminToken = info.admin_token;
    await this.events.follow(this.#t, this.url, this.adminToken);
    return this;
  }

  stop(signal) {
    return this.process.stop(signal);
  }

  async restart(signal) {
    await this.stop(signal);
    return this.start();
  }

  /** All that the gateway has printed, over all its runs. */
  get log() {
    return this.#runs.map(({ output }) => output.stdout + output.stderr).join('');
  }

  /** A REST request under `/api/v1`: `{ status, headers, body }`. A `token` of null sends none. */
  async request(method, route, body, { token = this.adminToken, headers, signal } = {}) {
    const response = await fetch(`${this.url}/api/v1${route}`, {
      method,
      signal,
      body: body === undefined ? undefined : JSON.stringify(body),
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...headers,
      },
    });
    return { status: response.status, headers: response.headers, body: parseBody(await response.text()) };
  }

  /** A REST request that must succeed. Returns its body. */
  async api(method, route, body, options) {
    const reply = await this.request(method, route, body, options);
    assert.ok(reply.status < 300, `${method} ${route} gave ${reply.status}: ${JSON.stringify(reply.body)}`);
    return reply.body;
  }

  /** Adds a server, named `up` unless told. */
  addServer(server) {
    return this.api('POST', '/servers', { name: 'up', ...server });
  }

  /** Waits until a server satisfies `matches` (by default: has tools), and returns it. */
  untilServer(name = 'up', matches = (server) => server.tool_count > 0) {
    return until(`the server ${name} to satisfy ${matches}`, async () => {
      const server = await this.api('GET', `/servers/${encodeURIComponent(name)}`);
      return matches(server) && server;
    });
  }

  /** Adds a server that needs no sign-in, and waits for its tools. */
  async addListedServer(server) {
    return this.untilServer((await this.addServer(server)).name);
  }

  /** Starts a sign-in, has `browse` follow its link, and waits for the server's tools. */
  async signIn(name = 'up', { browse = fetch, ...who } = {}) {
    const login = await this.api('POST', `/servers/${encodeURIComponent(name)}/login`, who);
    await browse(login.auth_url);
    return this.untilServer(name);
  }

  /** Creates a client key: `{ id, token }`. */
  createKey(caller = {}) {
    return this.api('POST', '/keys', { agent: 'tests', ...caller });
  }

  /** The token of a key for the agent `tests`, made once. */
  async key() {
    this.#defaultKey ??= this.createKey();
    return (await this.#defaultKey).token;
  }

  /** An official SDK client. Options: `path`, `key` (null for none), and those of `connectHttp`. */
  async connect({ path = '/mcp', key, ...options } = {}) {
    return connectHttp(this.#t, this.url + path, {
      key: key === undefined ? await this.key() : key,
      ...options,
    });
  }

  /** An official SDK client behind `holdgate stdio ARGS`. */
  connectStdio(args = [], options = {}) {
    return connectStdio(this.#t, HOLDGATE_BIN, ['stdio', ...args], { env: this.env, ...options });
  }

  /** The events that another token sees. */
  eventsFor(token, headers) {
    return new Events().follow(this.#t, this.url, token, headers);
  }

  /** Runs `holdgate ARGS` on this gateway's home. */
  cli(args, { env, ...options } = {}) {
    return runCli(args, { env: { ...this.env, ...env }, ...options });
  }
}
