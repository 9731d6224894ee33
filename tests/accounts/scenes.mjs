import { startGateway, startPlainServer, startProvider, textOf, until } from '../support/index.mjs';

export const CLIENT = { client_id: 'registered', client_secret: 'secret-of-the-registered-client' };

/** Calls a tool through REST with a new key for `caller`, and returns the reply. */
export async function callAs(gateway, caller, tool, server = 'up') {
  const { token } = await gateway.createKey(caller);
  return gateway.request('POST', `/servers/${server}/tools/${tool}/call`, {}, { token });
}

export const untilHeld = (gateway, count) =>
  until(`${count} held calls`, async () => {
    const { held_calls } = await gateway.api('GET', '/held-calls');
    return held_calls.length === count && held_calls;
  });

/** A server `up` that takes API keys, and whose tool `headers` shows what it was sent. */
export async function tokenScene(t, fields = {}, options = {}) {
  const [gateway, upstream] = await Promise.all([
    startGateway(t, options.gateway),
    startPlainServer(t, options.upstream),
  ]);
  const server = await gateway.addServer({ url: upstream.url, auth_type: 'token', ...fields });
  return {
    gateway,
    upstream,
    server,
    connect: (connection) =>
      gateway.api('POST', '/connections', { server: server.id, auth_type: 'token', ...connection }),
    sentFor: async (caller) => JSON.parse(textOf((await callAs(gateway, caller, 'headers')).body)),
  };
}

/** The provider `corp`, its service `drive`, and a server `up` that is linked to it. */
export async function serviceScene(t, { clients = [CLIENT], credentials = CLIENT, gateway: options } = {}) {
  const [gateway, upstream] = await Promise.all([startGateway(t, options), startProvider(t, { clients })]);
  const { origin } = upstream.auth;
  await gateway.api('POST', '/providers', {
    name: 'corp',
    auth_url: `${origin}/authorize`,
    token_url: `${origin}/token`,
  });
  const scope = 'https://corp.example/auth/drive.read profile';
  const service = await gateway.api('POST', '/services', { provider: 'corp', name: 'drive', scope });
  if (credentials) await gateway.api('PUT', '/credentials/auth_corp', credentials);
  const server = await gateway.addServer({ url: upstream.url, oauth_service: service.id });
  return {
    gateway,
    upstream,
    service,
    server,
    /** Signs a user in to the service, outside any call, and returns their connected service. */
    async connectService(user, workspace = 'main') {
      upstream.auth.account = user;
      await fetch(
        (await gateway.api('POST', '/connected-services', { service: 'drive', user, workspace })).auth_url,
      );
      const query = new URLSearchParams({ user, workspace });
      return (await gateway.api('GET', `/connected-services?${query}`)).connected_services[0];
    },
  };
}
