// The server behind the benchmarks, as a program of its own: `node upstream.ts PORT`.
// `/open` has one tool, `/many/N` fifty, and `/oauth` wants a token, which its own provider gives at once.
// `/dpop` wants the token bound to a key. It does not verify the proofs, so that only their making is measured.
import { randomUUID } from 'node:crypto';
import http from 'node:http';

interface Message {
  id?: number;
  method: string;
  params?: { arguments?: { message: string; delay: number } };
}

const VERBS = ['create', 'list', 'update', 'delete', 'search'];
const THINGS = [
  'invoice',
  'ticket',
  'page',
  'event',
  'contact',
  'branch',
  'report',
  'folder',
  'label',
  'order',
];

const SCHEMES: Record<string, string> = { '/oauth': 'Bearer', '/dpop': 'DPoP' };

const port = Number(process.argv[2]);
const origin = `http://127.0.0.1:${port}`;
let token = randomUUID();

const definition = (name: string, description: string): object => ({
  name,
  description,
  inputSchema: {
    type: 'object',
    properties: { message: { type: 'string', description: 'The text to use' } },
  },
});
const echo = definition('echo', 'Sends the message back');
const others = VERBS.flatMap((verb) =>
  THINGS.map((thing) =>
    definition(
      `${verb}_${thing}`,
      `Use this to ${verb} a ${thing}. ${'It needs the right permission. '.repeat(12)}`,
    ),
  ),
).slice(1);

function answer(path: string, { method, params }: Message): object {
  if (method === 'tools/call')
    return { result: { content: [{ type: 'text', text: params?.arguments?.message }] } };
  if (method === 'tools/list')
    return { result: { tools: path.startsWith('/many') ? [echo, ...others] : [echo] } };
  if (method !== 'initialize') return { error: { code: -32601, message: 'No such method' } };
  const serverInfo = { name: 'bench', version: '1' };
  return { result: { protocolVersion: '2025-06-18', capabilities: { tools: {} }, serverInfo } };
}

function provide(url: URL, body: string, hasProof: boolean): [number, object, http.OutgoingHttpHeaders?] {
  switch (url.pathname) {
    case '/.well-known/oauth-authorization-server':
      return [
        200,
        {
          issuer: origin,
          authorization_endpoint: `${origin}/authorize`,
          token_endpoint: `${origin}/token`,
          registration_endpoint: `${origin}/register`,
          code_challenge_methods_supported: ['S256'],
        },
      ];
    case '/register':
      return [201, { client_id: 'bench' }];
    case '/authorize': {
      const query = new URLSearchParams({ code: 'code', state: url.searchParams.get('state') ?? '' });
      return [302, {}, { location: `${url.searchParams.get('redirect_uri')}?${query}` }];
    }
    case '/token':
      if (body.includes('grant_type=refresh_token')) return [400, { error: 'invalid_grant' }];
      return [
        200,
        {
          access_token: token,
          token_type: hasProof ? 'DPoP' : 'Bearer',
          expires_in: 86400,
          refresh_token: 'once',
        },
      ];
    case '/revoke-all':
      token = randomUUID();
      return [200, {}];
    default:
      return [404, {}];
  }
}

function serve(request: http.IncomingMessage, response: http.ServerResponse, body: string): unknown {
  const send = (status: number, json: object, headers?: http.OutgoingHttpHeaders): unknown => {
    const text = JSON.stringify(json);
    const length = Buffer.byteLength(text);
    return response
      .writeHead(status, { 'content-type': 'application/json', 'content-length': length, ...headers })
      .end(text);
  };
  const path = request.url ?? '';
  const hasProof = 'dpop' in request.headers;
  if (!/^\/(open|many|oauth|dpop)/.test(path)) return send(...provide(new URL(path, origin), body, hasProof));
  const scheme = SCHEMES[path];
  if (
    scheme &&
    (request.headers.authorization !== `${scheme} ${token}` || hasProof !== (scheme === 'DPoP'))
  ) {
    return send(401, {}, { 'www-authenticate': scheme });
  }
  if (request.method !== 'POST') return response.writeHead(405).end();
  const message = JSON.parse(body) as Message;
  if (message.id === undefined) return response.writeHead(202).end();
  const reply = (): unknown => send(200, { jsonrpc: '2.0', id: message.id, ...answer(path, message) });
  const delay = message.params?.arguments?.delay;
  return delay ? setTimeout(reply, delay) : reply();
}

http
  .createServer({ keepAliveTimeout: 3_600_000 }, (request, response) => {
    let body = '';
    request.setEncoding('utf8').on('data', (part: string) => (body += part));
    request.on('end', () => serve(request, response, body));
  })
  .listen({ port, host: '127.0.0.1', backlog: 4096 });
