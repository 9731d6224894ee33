// The notebook on the official SDK 1.x, which speaks the legacy era only.
import { randomUUID } from 'node:crypto';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { SSEServerTransport } from '@modelcontextprotocol/sdk/server/sse.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { McpError, ResultSchema } from '@modelcontextprotocol/sdk/types.js';
import { WebSocketServer } from 'ws';
import { listen } from '../../support/http.mjs';
import { INFO, notebook, OPTIONS } from './notebook.mjs';

function connect(handlers, transport) {
  const server = new Server(INFO, OPTIONS);
  const subscribed = new Set();
  const own = {
    'resources/subscribe': ({ uri }) => (subscribed.add(uri), {}),
    'resources/unsubscribe': ({ uri }) => (subscribed.delete(uri), {}),
  };
  server.fallbackRequestHandler = async ({ method, params }, extra) => {
    const handler = handlers[method] ?? own[method];
    if (!handler) throw new McpError(-32601, 'Method not found');
    const notify = (method, params) => extra.sendNotification({ method, params });
    return handler(params, {
      signal: extra.signal,
      progress: (step) =>
        notify('notifications/progress', { ...step, progressToken: params._meta.progressToken }),
      log: (level, data) => notify('notifications/message', { level, data }),
      async ask(method, params, then) {
        const id = params.mode === 'url' && { elicitationId: randomUUID() };
        return then(await extra.sendRequest({ method, params: { ...params, ...id } }, ResultSchema));
      },
      toolsChanged: () => server.sendToolListChanged(),
      resourceUpdated: (uri) => subscribed.has(uri) && server.sendResourceUpdated({ uri }),
      notFound: (uri) => new McpError(-32002, 'Resource not found', { uri }),
    });
  };
  return server.connect(transport);
}

export const serveStdio = () => connect(notebook(), new StdioServerTransport());

export async function serveHttp(t) {
  const handlers = notebook();
  const sessions = new Map();
  const { origin } = await listen(t, async (request, response) => {
    let transport = sessions.get(request.headers['mcp-session-id']);
    if (!transport) {
      transport = new StreamableHTTPServerTransport({
        sessionIdGenerator: randomUUID,
        onsessioninitialized: (id) => sessions.set(id, transport),
      });
      await connect(handlers, transport);
    }
    await transport.handleRequest(request, response);
  });
  return `${origin}/mcp`;
}

export async function serveSse(t) {
  const handlers = notebook();
  const sessions = new Map();
  const { origin } = await listen(t, (request, response) => {
    if (request.method === 'GET') {
      const transport = new SSEServerTransport('/messages', response);
      sessions.set(`/messages?sessionId=${transport.sessionId}`, transport);
      return connect(handlers, transport);
    }
    return sessions.get(request.url)?.handlePostMessage(request, response) ?? response.writeHead(404).end();
  });
  return `${origin}/sse`;
}

export async function serveWebSocket(t) {
  const handlers = notebook();
  const { server, port } = await listen(null, (_, response) => response.writeHead(426).end());
  const sockets = new WebSocketServer({ server }).on('connection', (socket) => {
    const transport = {
      start: async () => socket.on('message', (data) => transport.onmessage(JSON.parse(data))),
      send: async (message) => socket.send(JSON.stringify(message)),
      close: async () => socket.close(),
    };
    return connect(handlers, transport);
  });
  t.after(() => {
    sockets.clients.forEach((socket) => socket.terminate());
    server.close();
  });
  return `ws://127.0.0.1:${port}/mcp`;
}
