// A strict OAuth provider. Its options each bend one rule, as some real provider does. See provider.mjs.
import { createHash, randomBytes } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { listen, sendJson } from './http.mjs';

const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';
const JWT_GRANT = 'urn:ietf:params:oauth:grant-type:jwt-bearer';
const OUT_OF_BAND = 'urn:ietf:wg:oauth:2.0:oob';

const mint = (kind) => `${kind}-${randomBytes(16).toString('hex')}`;
const words = (scope) => scope?.split(' ').filter(Boolean) ?? [];

/** `change` is an object to merge in, or a function from the document to another. */
export const bend = (document, change) =>
  typeof change === 'function' ? change(document) : { ...document, ...change };

class Refusal extends Error {
  constructor(code, status = 400) {
    super(code);
    this.status = status;
  }
}

export class AuthorizationServer {
  /** Who consents, and whether they do. */
  account = 'ann';
  denies = false;
  /** Every request, as `{ method, path, headers, params }`. */
  requests = [];
  /** Every token, code and secret handed out. */
  secrets = [];
  grants = [];
  clients = new Map();
  #codes = new Map();
  #devices = new Map();

  constructor(options) {
    this.options = options;
    for (const client of options.clients ?? []) this.clients.set(client.client_id, client);
  }

  async listen(t) {
    this.http = await listen(t, (request, response) =>
      this.#serve(request, response).catch((error) => {
        const status = error instanceof Refusal ? (this.options.refusalStatus ?? error.status) : 500;
        sendJson(response, status, bend({ error: error.message }, this.options.refusal));
      }),
    );
    this.origin = this.options.publicOrigin?.(this.http.port) ?? this.http.origin;
    this.issuer = this.origin + (this.options.issuerPath ?? '');
    return this;
  }

  metadata(issuer = this.issuer) {
    const document = {
      issuer,
      authorization_endpoint: `${this.origin}/authorize`,
      token_endpoint: `${this.origin}/token`,
      registration_endpoint: `${this.origin}/register`,
      revocation_endpoint: `${this.origin}/revoke`,
      device_authorization_endpoint: `${this.origin}/device`,
      response_types_supported: ['code'],
      code_challenge_methods_supported: ['S256'],
    };
    return bend(document, this.options.metadata);
  }

  /** The parameters of each request to `path`, such as `/register`. */
  paramsAt(path) {
    return this.requests.filter((request) => request.path === path).map(({ params }) => params);
  }

  get refreshes() {
    return this.paramsAt('/token').filter((params) => params.grant_type === 'refresh_token');
  }

  expireTokens() {
    for (const grant of this.grants) grant.accessToken = null;
  }

  revokeGrants() {
    this.grants = [];
  }

  async #serve(request, response) {
    const { pathname: path, searchParams } = new URL(request.url, this.origin);
    const body = await text(request);
    const params = request.headers['content-type']?.includes('json')
      ? JSON.parse(body)
      : Object.fromEntries(request.method === 'POST' ? new URLSearchParams(body) : searchParams);
    const seen = { method: request.method, path, headers: request.headers, params };
    this.requests.push(seen);
    if (await this.options.intercept?.(seen, response)) return;

    const { issuerPath = '', metadataPath = `/.well-known/oauth-authorization-server${issuerPath}` } =
      this.options;
    if (path === metadataPath) return sendJson(response, 200, this.metadata());
    if (path === '/register') return sendJson(response, 201, this.#register(params));
    if (path === '/authorize') return this.#authorize(params, response);
    if (path === '/activate') return this.#activate(params, response);
    if (path === '/device') return sendJson(response, 200, this.#beginDevice(seen));
    if (path === '/revoke') return sendJson(response, 200, this.#revoke(seen));
    if (path !== '/token') return response.writeHead(404).end();
    const reply = bend(this.#token(seen), this.options.token);
    return this.options.sendToken ? this.options.sendToken(response, reply) : sendJson(response, 200, reply);
  }

  #secret(kind) {
    this.secrets.push(mint(kind));
    return this.secrets.at(-1);
  }

  #register(asked) {
    const { allowsRedirect = () => true } = this.options;
    if (!asked.redirect_uris.every((uri) => allowsRedirect(uri))) throw new Refusal('invalid_redirect_uri');
    const client = bend({ ...asked, client_id: mint('client') }, this.options.registration);
    this.clients.set(client.client_id, client);
    return client;
  }

  #authorize(params, response) {
    const client = this.clients.get(params.client_id);
    const known = client && (client.redirect_uris?.includes(params.redirect_uri) ?? true);
    if (!known || params.code_challenge_method !== 'S256') return response.writeHead(422).end('Bad request');
    const code = this.#secret('code');
    this.#codes.set(code, { ...params, account: this.account });
    if (params.redirect_uri === OUT_OF_BAND) return response.end(code);
    const answer = { ...(this.denies ? { error: 'access_denied' } : { code }), state: params.state };
    const query = new URLSearchParams(bend(answer, this.options.callback));
    return response.writeHead(302, { location: `${params.redirect_uri}?${query}` }).end();
  }

  #beginDevice(request) {
    const { client_id } = this.#authenticate(request);
    const [device_code, user_code] = [this.#secret('device'), randomBytes(4).toString('hex').toUpperCase()];
    this.#devices.set(device_code, { ...request.params, client_id, user_code });
    const verification_uri = `${this.origin}/activate`;
    const verification_uri_complete = `${verification_uri}?user_code=${user_code}`;
    const reply = { device_code, user_code, verification_uri, verification_uri_complete, expires_in: 600 };
    return bend({ ...reply, interval: 1 }, this.options.device);
  }

  #activate({ user_code }, response) {
    const device = [...this.#devices.values()].find((found) => found.user_code === user_code);
    if (device) Object.assign(device, { account: this.account, denied: this.denies });
    response.writeHead(device ? 200 : 404).end();
  }

  #authenticate({ headers, params }) {
    const basic = headers.authorization && atob(headers.authorization.replace('Basic ', ''));
    const [id, secret] = basic
      ? basic.split(':').map((part) => new URLSearchParams(`v=${part}`).get('v'))
      : [params.client_id, params.client_secret];
    const client = this.clients.get(id);
    const proven = client?.verify ? client.verify(params) : (client?.client_secret || undefined) === secret;
    if (!client || !proven) throw new Refusal('invalid_client', 401);
    return client;
  }

  #revoke(request) {
    this.#authenticate(request);
    this.grants = this.grants.filter((grant) => grant.refreshToken !== request.params.token);
    return {};
  }

  #token(request) {
    const { client_id } = this.#authenticate(request);
    const { params } = request;
    if (params.grant_type === 'refresh_token') return this.#refresh(params, client_id);
    const asked = this.#redeem(params);
    if ((asked.client_id ?? client_id) !== client_id) throw new Refusal('invalid_grant');
    if (asked.resource !== params.resource) throw new Refusal('invalid_target');
    const { account = client_id, resource } = asked;
    const grant = { client_id, account, resource, scopes: words(asked.scope), spent: [] };
    this.grants.push(grant);
    return this.#issue(grant, !['client_credentials', JWT_GRANT].includes(params.grant_type));
  }

  #redeem(params) {
    if (params.grant_type === 'client_credentials') return params;
    if (params.grant_type === JWT_GRANT) {
      const account = this.options.accountOf?.(params.assertion);
      if (!account) throw new Refusal('invalid_grant');
      return { ...params, account };
    }
    if (params.grant_type === DEVICE_GRANT) {
      const device = this.#devices.get(params.device_code);
      if (!device?.account) throw new Refusal(device ? 'authorization_pending' : 'expired_token');
      if (device.denied) throw new Refusal('access_denied');
      return device;
    }
    const asked = this.#codes.get(params.code);
    this.#codes.delete(params.code);
    const challenge = createHash('sha256').update(String(params.code_verifier)).digest('base64url');
    if (asked?.code_challenge !== challenge || asked.redirect_uri !== params.redirect_uri) {
      throw new Refusal('invalid_grant');
    }
    return asked;
  }

  /** A refresh token works once, and using it again ends its grant. */
  #refresh({ refresh_token, resource }, clientId) {
    this.grants = this.grants.filter((grant) => !grant.spent.includes(refresh_token));
    const grant = this.grants.find((found) => found.refreshToken === refresh_token);
    if (grant?.client_id !== clientId) throw new Refusal('invalid_grant');
    if (grant.resource !== resource) throw new Refusal('invalid_target');
    return this.#issue(grant, this.options.rotates ?? true);
  }

  #issue(grant, withRefreshToken) {
    grant.accessToken = this.#secret('access') + (this.options.tokenPadding ?? '');
    const reply = { access_token: grant.accessToken, token_type: 'Bearer', expires_in: 3600 };
    if (grant.scopes.length > 0) reply.scope = grant.scopes.join(' ');
    if (!withRefreshToken) return reply;
    if (grant.refreshToken) grant.spent.push(grant.refreshToken);
    grant.refreshToken = this.#secret('refresh');
    return { ...reply, refresh_token: grant.refreshToken };
  }
}
