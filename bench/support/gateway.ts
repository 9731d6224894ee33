import type { ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import { Client } from './client.ts';
import { ROOT, freePort, scratchDir, start, stop, until } from './system.ts';

export const HOLDGATE = process.env.HOLDGATE_BIN ?? `${ROOT}/target/release/holdgate`;
export const AGENT = 'bench';

interface GatewayFile {
  url: string;
  pid: number;
  admin_token: string;
}

/** Starts the benchmarks' MCP server, and returns its origin. */
export async function startUpstream(): Promise<string> {
  const port = await freePort();
  start(process.execPath, [`${import.meta.dirname}/upstream.ts`, String(port)]);
  await until('the upstream server', () => fetch(`http://127.0.0.1:${port}`));
  return `http://127.0.0.1:${port}`;
}

/** `holdgate serve` as people run it: with a key, rules and the history. */
export class Gateway {
  readonly home = scratchDir();
  readonly env = { HOLDGATE_HOME: this.home, HEADLESS: 'true' };
  process!: ChildProcess;
  #file!: GatewayFile;
  #key = '';

  /** `wrapper` is a command that runs the rest of its arguments in its own process. */
  static async start(wrapper: string[] = []): Promise<Gateway> {
    const gateway = new Gateway();
    await gateway.launch(wrapper);
    gateway.#key = (
      await gateway.api<{ token: string }>('POST', '/keys', { agent: AGENT, hold_seconds: 300 })
    ).token;
    await gateway.setAgent({
      tool_rules: [
        { match: '*__drop_*', action: 'deny' },
        { match: 'mail__send*', action: 'ask' },
        { match: 'bank__*', read_only: false, action: 'deny' },
      ],
    });
    return gateway;
  }

  async launch(wrapper: string[] = []): Promise<void> {
    const [program = HOLDGATE, ...args] = [...wrapper, HOLDGATE, 'serve', '--listen', '127.0.0.1:0'];
    this.process = start(program, args, { env: this.env });
    const read = (): GatewayFile | null => {
      const file = JSON.parse(fs.readFileSync(`${this.home}/gateway.json`, 'utf8')) as GatewayFile;
      return file.pid === this.process.pid ? file : null;
    };
    this.#file = await until('the gateway', read, 1);
  }

  stop(): Promise<void> {
    return stop(this.process);
  }

  async api<T>(method: string, route: string, body?: object): Promise<T> {
    const headers = { authorization: `Bearer ${this.#file.admin_token}` };
    const response = await fetch(`${this.#file.url}/api/v1${route}`, {
      method,
      headers,
      body: body && JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${method} ${route}: ${await response.text()}`);
    return (await response.json()) as T;
  }

  setAgent(fields: object): Promise<unknown> {
    return this.api('PATCH', `/agents/${AGENT}`, fields);
  }

  /** Adds a server, signs in if it asks, and waits for its tools. */
  async add(name: string, fields: object): Promise<void> {
    await this.api('POST', '/servers', { name, ...fields });
    await until(`the tools of ${name}`, async () => {
      const server = await this.api<{ status: string; tool_count: number }>('GET', `/servers/${name}`);
      if (server.status === 'needs_sign_in') {
        await fetch((await this.api<{ auth_url: string }>('POST', `/servers/${name}/login`)).auth_url);
      }
      return server.tool_count > 0;
    });
  }

  connect(): Promise<Client> {
    return Client.overHttp(`${this.#file.url}/mcp`, this.#key);
  }

  startStdio(): ChildProcess {
    return start(HOLDGATE, ['stdio', '--agent', AGENT], { env: this.env, stdio: ['pipe', 'pipe', 'ignore'] });
  }
}
