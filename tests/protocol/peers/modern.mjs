// The notebook on the official SDK 2.x, set to speak the modern era only.
import { toNodeHandler } from '@modelcontextprotocol/node';
import { createMcpHandler, ResourceNotFoundError, Server } from '@modelcontextprotocol/server';
import { serveStdio as serve } from '@modelcontextprotocol/server/stdio';
import { listen } from '../../support/http.mjs';
import { INFO, notebook, OPTIONS } from './notebook.mjs';

function build(handlers, announcer) {
  const server = new Server(INFO, OPTIONS);
  for (const [method, handler] of Object.entries(handlers)) {
    server.setRequestHandler(method, ({ params }, { mcpReq }) =>
      handler(params, {
        signal: mcpReq.signal,
        progress: (step) =>
          mcpReq.notify({
            method: 'notifications/progress',
            params: { ...step, progressToken: mcpReq._meta.progressToken },
          }),
        log: mcpReq.log,
        ask: (method, params, then) =>
          mcpReq.requestState() === 'asked'
            ? then(mcpReq.inputResponses.question)
            : {
                resultType: 'input_required',
                inputRequests: { question: { method, params } },
                requestState: 'asked',
              },
        toolsChanged: () => (announcer ? announcer().toolsChanged() : server.sendToolListChanged()),
        resourceUpdated: (uri) =>
          announcer ? announcer().resourceUpdated(uri) : server.sendResourceUpdated({ uri }),
        notFound: (uri) => new ResourceNotFoundError(uri),
      }),
    );
  }
  return server;
}

export function serveStdio() {
  const handlers = notebook();
  serve(() => build(handlers), { legacy: 'reject' });
}

export async function serveHttp(t) {
  const handlers = notebook();
  const handler = createMcpHandler(() => build(handlers, () => handler.notify), { legacy: 'reject' });
  const { origin } = await listen(t, toNodeHandler(handler));
  return `${origin}/mcp`;
}
