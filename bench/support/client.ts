// A bare MCP client. An SDK would cost more per call than the gateway that is being measured.
import type { ChildProcess } from 'node:child_process';
import http from 'node:http';
import readline from 'node:readline';

type Send = (line: string, id?: number) => Promise<string>;

export class Client {
  #send: Send;
  #lastId = 0;
  /** For a peer that takes a tool's arguments in a wrapping of its own. */
  wrap = (input: object): object => input;

  private constructor(send: Send) {
    this.#send = send;
  }

  static overHttp(url: string, token?: string): Promise<Client> {
    const agent = new http.Agent({ keepAlive: true, maxFreeSockets: 2000 });
    const { hostname, port, pathname } = new URL(url);
    const headers: http.OutgoingHttpHeaders = {
      'content-type': 'application/json',
      accept: 'application/json, text/event-stream',
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const send: Send = (line) =>
      new Promise((resolve, reject) => {
        const request = http.request({ hostname, port, path: pathname, method: 'POST', agent, headers });
        request.on('error', reject).on('response', (response) => {
          const session = response.headers['mcp-session-id'];
          if (session) headers['mcp-session-id'] = session;
          let text = '';
          response.setEncoding('utf8').on('data', (part: string) => (text += part));
          response.on('end', () => resolve(text));
        });
        request.end(line);
      });
    return new Client(send).#greet();
  }

  static overStdio({ stdin, stdout }: ChildProcess): Promise<Client> {
    if (!stdin || !stdout) throw new Error('The process has no pipes.');
    const readers = new Map<number | undefined, (line: string) => void>();
    readline.createInterface(stdout).on('line', (line) => {
      const { id } = JSON.parse(line) as { id?: number };
      readers.get(id)?.(line);
      readers.delete(id);
    });
    const send: Send = (line, id) => {
      stdin.write(`${line}\n`);
      return new Promise((resolve) => (id === undefined ? resolve('') : readers.set(id, resolve)));
    };
    return new Client(send).#greet();
  }

  async #greet(): Promise<this> {
    const clientInfo = { name: 'bench', version: '1' };
    await this.result('initialize', { protocolVersion: '2025-06-18', capabilities: {}, clientInfo });
    await this.#send(JSON.stringify({ jsonrpc: '2.0', method: 'notifications/initialized' }));
    return this;
  }

  request(method: string, params: object = {}): Promise<string> {
    const id = ++this.#lastId;
    return this.#send(JSON.stringify({ jsonrpc: '2.0', id, method, params }), id);
  }

  async result<T>(method: string, params: object = {}): Promise<T> {
    const text = await this.request(method, params);
    const json = text.startsWith('{')
      ? text
      : text.slice(text.lastIndexOf('\ndata:') + 1).replace(/^data:/, '');
    const { result } = JSON.parse(json) as { result?: T };
    if (!result) throw new Error(`${method} failed: ${text.slice(0, 300)}`);
    return result;
  }

  /** Calls a tool that echoes its message, and checks that it did. */
  async echo(name: string, { message = `<${this.#lastId}>`, delay = 0 } = {}): Promise<void> {
    const reply = await this.request('tools/call', { name, arguments: this.wrap({ message, delay }) });
    if (!reply.includes(`"text":"${message.slice(0, 100)}`) || reply.length < message.length) {
      throw new Error(`${name} did not echo: ${reply.slice(0, 300)}`);
    }
  }
}
