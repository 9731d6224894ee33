// The two SDKs' clients behind one face, and a client that writes the wire by hand.
import * as legacyTypes from '@modelcontextprotocol/sdk/types.js';
import { parseBody, readSse, textOf } from '../../support/index.mjs';

const LEGACY_SCHEMAS = {
  'elicitation/create': legacyTypes.ElicitRequestSchema,
  'sampling/createMessage': legacyTypes.CreateMessageRequestSchema,
  'roots/list': legacyTypes.ListRootsRequestSchema,
};

/** A client that answers every kind of question, signing with `name`, and records what reaches it. */
export async function connectClient(
  gateway,
  { modern = false, stdio = false, name = 'ann', onAsk, ...options } = {},
) {
  const asked = [];
  const notified = [];
  const answers = {
    'elicitation/create': ({ mode, message }) =>
      mode === 'url' ? { action: 'accept' } : { action: 'accept', content: { word: `${name}: ${message}` } },
    'sampling/createMessage': () => ({
      role: 'assistant',
      model: 'none',
      content: { type: 'text', text: `${name} thinks` },
    }),
    'roots/list': () => ({ roots: [{ uri: options.root ?? `file:///${name}` }] }),
  };
  const prepare = (client) => {
    client.fallbackNotificationHandler = async (notification) => void notified.push(notification);
    for (const [method, answer] of Object.entries(answers)) {
      client.setRequestHandler(modern ? method : LEGACY_SCHEMAS[method], async ({ params }) => {
        asked.push(params);
        await onAsk?.(params);
        return answer(params ?? {});
      });
    }
  };
  const capabilities = { elicitation: { form: {}, url: {} }, sampling: {}, roots: { listChanged: true } };
  const settings = { modern, name, capabilities, prepare, ...options };
  const sdk = await (stdio ? gateway.connectStdio(['--agent', name], settings) : gateway.connect(settings));
  const callTool = (params, requestOptions) =>
    modern ? sdk.callTool(params, requestOptions) : sdk.callTool(params, undefined, requestOptions);
  return {
    sdk,
    asked,
    callTool,
    call: async (tool, message, requestOptions) =>
      textOf(await callTool({ name: tool, arguments: { message } }, requestOptions)),
    notified: (kind) =>
      notified.filter(({ method }) => method === `notifications/${kind}`).map(({ params }) => params),
  };
}

export const MODERN = '2026-07-28';

export const modernMeta = (capabilities = {}) => ({
  'io.modelcontextprotocol/protocolVersion': MODERN,
  'io.modelcontextprotocol/clientCapabilities': capabilities,
});

export class WireClient {
  #nextId = 1;

  constructor(url, key) {
    this.url = url;
    this.headers = {
      authorization: `Bearer ${key}`,
      'content-type': 'application/json',
      accept: 'application/json, text/event-stream',
    };
  }

  static async to(gateway, path = '/mcp', key) {
    return new WireClient(gateway.url + path, key ?? (await gateway.key()));
  }

  /** `{ status, headers, messages, reply }`, where `reply` is the last message. */
  async post(body, { headers, signal } = {}) {
    const response = await fetch(this.url, {
      method: 'POST',
      headers: { ...this.headers, ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
      signal,
    });
    const messages = response.headers.get('content-type')?.includes('event-stream')
      ? (await Array.fromAsync(readSse(response))).map(({ data }) => data)
      : [parseBody(await response.text())];
    return { status: response.status, headers: response.headers, messages, reply: messages.at(-1) };
  }

  request(method, params, { id = this.#nextId++, ...options } = {}) {
    return this.post({ jsonrpc: '2.0', id, method, params }, options);
  }

  modern(method, params = {}, { capabilities, headers, ...options } = {}) {
    const name = params.name ?? params.uri;
    const mirrored = {
      'mcp-protocol-version': MODERN,
      'mcp-method': method,
      ...(name && { 'mcp-name': name }),
    };
    const _meta = { ...modernMeta(capabilities), ...params._meta };
    return this.request(method, { ...params, _meta }, { headers: { ...mirrored, ...headers }, ...options });
  }

  async initialize(protocolVersion = '2025-11-25', capabilities = {}) {
    const clientInfo = { name: 'wire', version: '1' };
    const { headers, reply } = await this.request('initialize', {
      protocolVersion,
      capabilities,
      clientInfo,
    });
    this.headers['mcp-session-id'] = headers.get('mcp-session-id');
    this.introduction = reply.result;
    return this;
  }

  async call(name, args = {}, options) {
    return (await this.request('tools/call', { name, arguments: args }, options)).reply;
  }
}
