// An MCP server that wants an OAuth sign-in, and the provider that gives one, on two loopback ports.
import { AuthorizationServer, bend } from './authorization-server.mjs';
import { sendJson } from './http.mjs';
import { startPlainServer, tool } from './plain-server.mjs';

const WELL_KNOWN = '/.well-known/oauth-protected-resource';

/**
 * Returns a plain server (`url`, `calls`, `requests`, `setTools`, `down`, `up`) with the tools `echo` and
 * `whoami`, and with `auth`, its `AuthorizationServer`. A GET of a sign-in link consents as `auth.account`.
 * `options` is read at each request, so a test may change it later.
 *
 * Of the MCP server:
 * - `tools`, and `interceptMcp` as `intercept` of `startPlainServer`
 * - `requiredScope(toolName)`: the scope that a call needs
 * - `challenge(hintUrl)`: the `WWW-Authenticate` of a 401, or null for none
 * - `openUntilCall`: only `tools/call` needs a token
 * - `resourceMetadataPath` (null for none), `ownIssuer` (it serves the provider's metadata itself)
 *
 * Of the provider:
 * - `clients`: registered beforehand, as `{ client_id, client_secret?, redirect_uris?, verify?(params) }`
 * - `issuerPath`, `metadataPath`, `allowsRedirect(uri)`, `rotates`, `refusalStatus`, `tokenPadding`
 * - `intercept({ method, path, headers, params }, response)`: true if it has answered
 * - `sendToken(response, reply)`
 * - `accountOf(assertion)`: whom the JWT of a `jwt-bearer` grant stands for, if it is good
 *
 * Documents to `bend`: `resourceMetadata`, `metadata`, `registration`, `callback`, `device`, `token`, `refusal`.
 */
export async function startProvider(t, options = {}) {
  const auth = await new AuthorizationServer(options).listen(t);
  const grantOf = ({ authorization }) =>
    auth.grants.find(({ accessToken }) => accessToken && authorization === `Bearer ${accessToken}`);

  function publish(path, response) {
    const { resourceMetadataPath = `${WELL_KNOWN}/mcp`, ownIssuer } = options;
    if (ownIssuer && path === '/.well-known/oauth-authorization-server') {
      return sendJson(response, 200, auth.metadata(server.origin));
    }
    if (path !== resourceMetadataPath) return sendJson(response, 404, {});
    const document = {
      resource: server.url,
      authorization_servers: [auth.issuer],
      scopes_supported: ['read'],
    };
    return sendJson(response, 200, bend(document, options.resourceMetadata));
  }

  function refusal(headers, { method, params }) {
    const {
      challenge = (url) => `Bearer resource_metadata="${url}"`,
      openUntilCall,
      requiredScope,
    } = options;
    const isCall = method === 'tools/call';
    const grant = grantOf(headers);
    if (!grant) return (isCall || !openUntilCall) && [401, challenge(`${server.origin}${WELL_KNOWN}/mcp`)];
    const scope = isCall && requiredScope?.(params.name);
    return (
      scope && !grant.scopes.includes(scope) && [403, `Bearer error="insufficient_scope", scope="${scope}"`]
    );
  }

  const server = await startPlainServer(t, {
    tools: options.tools ?? [
      tool('echo'),
      tool('whoami', { run: (_, { headers }) => grantOf(headers).account }),
    ],
    async intercept(request, response, message) {
      if (await options.interceptMcp?.(request, response, message)) return true;
      if (request.url.startsWith('/.well-known/')) {
        publish(request.url, response);
        return true;
      }
      const refused = refusal(request.headers, message);
      if (refused) sendJson(response, refused[0], {}, refused[1] ? { 'www-authenticate': refused[1] } : {});
      return refused;
    },
  });
  return Object.assign(server, { auth, options });
}

/** Consents at a sign-in link, and returns where the browser would go next: a loopback URL or an app's link. */
export async function consent(link) {
  const response = await fetch(link, { redirect: 'manual' });
  return response.headers.get('location') ?? response.text();
}
