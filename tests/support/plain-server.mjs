// A small MCP server over Streamable HTTP, with no sign-in and no SDK, which a test can change as it runs.
import { randomUUID } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { listen, parseBody, sendJson } from './http.mjs';

const textResult = (value) => ({ content: [{ type: 'text', text: value }] });

/** `run(arguments, { headers, response })` returns text or a whole result. By default it echoes `message`. */
export const tool = (name, { run = ({ message = '' }) => message, ...definition } = {}) => ({
  name,
  description: `The ${name} tool.`,
  inputSchema: { type: 'object', properties: { message: { type: 'string' } } },
  ...definition,
  run,
});

const defaultTools = () => [
  tool('echo'),
  tool('headers', { run: (_, { headers }) => JSON.stringify(headers) }),
];

/**
 * Offers `echo` and `headers` unless given `tools`. `intercept(request, response, message)` sees each request
 * first, and returns true if it has answered. Returns `url`, `requests`, `calls`, `setTools`, `down` and `up`.
 */
export async function startPlainServer(t, { tools = defaultTools(), intercept, port } = {}) {
  const streams = new Set();
  const server = {
    intercept,
    requests: [],
    calls: [],
    setTools(next, { notify = true } = {}) {
      tools = next;
      const message = JSON.stringify({ jsonrpc: '2.0', method: 'notifications/tools/list_changed' });
      if (notify) for (const stream of streams) stream.write(`data: ${message}\n\n`);
    },
    /** How many clients are listening for notifications. */
    listeners: () => streams.size,
  };

  async function answer({ method, params }, context) {
    if (method === 'ping') return { result: {} };
    if (method === 'tools/list') return { result: { tools } };
    if (method === 'initialize') {
      const serverInfo = { name: 'plain', version: '1.0.0' };
      const capabilities = { tools: { listChanged: true } };
      return { result: { protocolVersion: '2025-11-25', capabilities, serverInfo } };
    }
    if (method !== 'tools/call') return { error: { code: -32601, message: `No method ${method}` } };
    const called = tools.find(({ name }) => name === params.name);
    if (!called) return { error: { code: -32602, message: `No tool ${params.name}` } };
    server.calls.push({ name: params.name, arguments: params.arguments, headers: context.headers });
    const result = await called.run(params.arguments ?? {}, context);
    return { result: typeof result === 'string' ? textResult(result) : result };
  }

  async function serve(request, response) {
    const { method, url, headers } = request;
    const message = parseBody(await text(request).catch(() => ''));
    server.requests.push({ method, url, headers, message });
    if (await server.intercept?.(request, response, message)) return;
    if (new URL(url, http.origin).pathname !== '/mcp') return response.writeHead(404).end();
    if (method === 'GET') {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
      streams.add(response);
      return response.on('close', () => streams.delete(response));
    }
    if (message.id === undefined || !message.method) return response.writeHead(202).end();
    const reply = { jsonrpc: '2.0', id: message.id, ...(await answer(message, { headers, response })) };
    if (response.headersSent) return;
    const session = message.method === 'initialize' ? { 'mcp-session-id': randomUUID() } : {};
    sendJson(response, message.method === 'server/discover' ? 400 : 200, reply, session);
  }
  const http = await listen(t, serve, port);
  return Object.assign(server, {
    url: `${http.origin}/mcp`,
    origin: http.origin,
    handler: serve,
    down: http.down,
    up: http.up,
  });
}
