// Peers that we did not write: oidc-provider issues the tokens, and the official SDK serves the tool.
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { CallToolRequestSchema, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';
import Provider from 'oidc-provider';
import { listen, sendJson } from '../support/index.mjs';

const METADATA_PATH = '/.well-known/oauth-protected-resource/mcp';
const HOUR = 3600;

export async function startIssuer(t, { features, ttl, ...more } = {}) {
  // It warns of each default that is not fit for production.
  for (const level of ['warn', 'info']) t.mock.method(console, level, () => {});
  const { server, origin } = await listen(t);
  const issuer = new Provider(origin, {
    scopes: ['openid', 'offline_access', 'notes'],
    ttl: { AccessToken: HOUR, Grant: HOUR, Interaction: HOUR, RefreshToken: HOUR, Session: HOUR, ...ttl },
    rotateRefreshToken: true,
    features: {
      registration: { enabled: true },
      revocation: { enabled: true },
      resourceIndicators: {
        getResourceServerInfo: (_, resource) => ({ audience: resource, scope: 'notes' }),
      },
      ...features,
    },
    ...more,
  });
  server.on('request', issuer.callback());
  return issuer;
}

function notesServer(notes) {
  const server = new Server({ name: 'notes', version: '1.0.0' }, { capabilities: { tools: {} } });
  server.setRequestHandler(ListToolsRequestSchema, () => ({
    tools: [{ name: 'save', inputSchema: { type: 'object', properties: { text: { type: 'string' } } } }],
  }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }) => ({
    content: [{ type: 'text', text: `Saved as note ${notes.push(params.arguments.text)}.` }],
  }));
  return server;
}

function admitBearer({ headers }, response, token) {
  if (token && headers.authorization.startsWith('Bearer ')) return true;
  const challenge = `Bearer resource_metadata="http://${headers.host}${METADATA_PATH}"`;
  sendJson(response, 401, {}, { 'www-authenticate': challenge });
  return false;
}

/**
 * Options: `issuer` adds to the provider's configuration. `admit(request, response, token)` replaces the check of
 * the scheme: it gets the token if that is good, and answers by itself unless it returns true.
 */
export async function startRealPeers(t, { issuer: configuration, admit = admitBearer } = {}) {
  const issuer = await startIssuer(t, configuration);
  const issued = { access: [], refresh: [] };
  issuer.on('access_token.saved', (token) => issued.access.push(token));
  issuer.on('refresh_token.saved', (token) => issued.refresh.push(token));
  const notes = [];

  const { origin } = await listen(t, async (request, response) => {
    if (request.url === METADATA_PATH) {
      const metadata = { resource: url, authorization_servers: [issuer.issuer], scopes_supported: ['notes'] };
      return sendJson(response, 200, metadata);
    }
    const token = await issuer.AccessToken.find(request.headers.authorization?.split(' ')[1]);
    if (!admit(request, response, token?.aud === url && token)) return;
    const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined });
    await notesServer(notes).connect(transport);
    return transport.handleRequest(request, response);
  });
  const url = `${origin}/mcp`;

  const destroy = (tokens) => Promise.all(tokens.map((token) => token.destroy()));
  return {
    url,
    notes,
    issued,
    expireAccessTokens: () => destroy(issued.access),
    revokeGrants: () => destroy([...issued.access, ...issued.refresh]),
    isRedeemable: async (refreshToken) => Boolean(await issuer.RefreshToken.find(refreshToken.jti)),
  };
}

/** Does what a person does on the provider's pages: logs in, consents, and lands on Holdgate's. */
export async function signInByForm(link) {
  const cookies = {};
  async function visit(url, form) {
    const cookie = Object.values(cookies).join('; ');
    const submit = form && { method: 'POST', body: new URLSearchParams(form) };
    const response = await fetch(url, { redirect: 'manual', headers: { cookie }, ...submit });
    for (const [pair] of response.headers.getSetCookie().map((header) => header.split(';'))) {
      cookies[pair.slice(0, pair.indexOf('='))] = pair;
    }
    const page = await response.text();
    if (response.headers.has('location')) return visit(new URL(response.headers.get('location'), url));
    if (page.includes('value="login"'))
      return visit(url, { prompt: 'login', login: 'ann', password: 'made-up' });
    if (page.includes('value="consent"')) return visit(url, { prompt: 'consent' });
    if (!response.ok) throw new Error(`The sign-in ended with ${response.status}: ${page}`);
    return page;
  }
  return visit(link);
}
