import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { defer } from './cleanup.mjs';

/** An HTTP server on a free loopback port. `down()` and `up()` take it off that port and put it back. */
export async function listen(t, handler, fixedPort = 0) {
  const server = http.createServer(handler);
  // Closing an idle connection races with a client that is about to reuse it.
  server.keepAliveTimeout = 0;
  const bind = (port) => once(server.listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening');
  await bind(fixedPort);
  const { port } = server.address();
  const down = () =>
    new Promise((resolve) => {
      server.close(() => resolve());
      server.closeAllConnections();
    });
  defer(t, down);
  return { server, port, origin: `http://127.0.0.1:${port}`, down, up: () => bind(port) };
}

/** A loopback port on which nothing listens. */
export async function closedPort() {
  const { port, down } = await listen(null);
  await down();
  return port;
}

export function sendJson(response, status, body, headers = {}) {
  response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
}

/** Parses JSON, and leaves anything else as it is. */
export function parseBody(body) {
  try {
    return JSON.parse(body);
  } catch {
    return body;
  }
}

/** One request with exactly these headers: `fetch` will not send a `Host` of our choosing. */
export async function rawRequest(url, { method = 'GET', headers = {}, body } = {}) {
  const request = http.request(url, { method, headers, agent: false });
  request.end(body);
  const [response] = await once(request, 'response');
  // A server that refuses early may close while the body is still being sent.
  request.on('error', () => {});
  return { status: response.statusCode, headers: response.headers, body: parseBody(await text(response)) };
}

/** Yields `{ id, event, data }` for each server-sent event of a `fetch` response that has data. */
export async function* readSse(response) {
  let pending = '';
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    const blocks = (pending + chunk).split(/\r?\n\r?\n/);
    pending = blocks.pop();
    for (const block of blocks) {
      const field = (name) =>
        [...block.matchAll(new RegExp(`^${name}: ?(.*)$`, 'gm'))].map((match) => match[1]);
      const data = field('data').join('\n');
      if (data) yield { id: field('id')[0], event: field('event')[0], data: parseBody(data) };
    }
  }
}
