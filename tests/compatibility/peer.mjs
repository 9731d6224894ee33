// The server, and its provider, that the recorded homes point at. Every secret here is made up.
import { sendJson, startPlainServer } from '../support/index.mjs';

const PORT = 46530;

export const SECRETS = {
  header: 'made-up-header-value',
  connection: 'made-up-connection-token',
  client: 'made-up-client-secret',
  env: 'made-up-environment-value',
  refresh: 'made-up-refresh-token',
};

/** The lists that must read the same in every later version, but for new fields. */
export const RECORDED_ROUTES = [
  '/settings',
  '/workspaces',
  '/agents',
  '/keys',
  '/users',
  '/servers',
  '/connections',
  '/providers',
  '/services',
  '/credentials',
  '/connected-services',
  '/servers/keyed/tools',
  '/calls',
  '/events?type=oauth_connection_resolved',
];

/** With `?oauth` in its URL it takes only `accessToken`, which a code or the one refresh token buys. */
export async function startPeer(t, accessToken) {
  const peer = await startPlainServer(t, { port: PORT, intercept });
  function intercept({ url, headers }, response, body) {
    const { pathname, searchParams } = new URL(url, peer.origin);
    if (pathname === '/authorize') {
      const location = `${searchParams.get('redirect_uri')}?code=made-up&state=${searchParams.get('state')}`;
      return response.writeHead(302, { location }).end();
    }
    if (pathname === '/token') {
      const form = new URLSearchParams(body);
      const isClient =
        form.get('client_secret') === SECRETS.client ||
        headers.authorization === `Basic ${btoa(`own:${SECRETS.client}`)}`;
      const isGood = isClient && (form.has('code') || form.get('refresh_token') === SECRETS.refresh);
      const tokens = { access_token: accessToken, refresh_token: SECRETS.refresh, token_type: 'Bearer' };
      sendJson(response, isGood ? 200 : 400, isGood ? tokens : { error: 'invalid_grant' });
      return true;
    }
    const isRefused = searchParams.has('oauth') && headers.authorization !== `Bearer ${accessToken}`;
    return isRefused && response.writeHead(401, { 'www-authenticate': 'Bearer' }).end();
  }
  return peer;
}
