// The situations from which many tests start.
import { textOf } from './clients.mjs';
import { startGateway } from './gateway.mjs';
import { startProvider } from './provider.mjs';
import { track, until } from './wait.mjs';

/**
 * A gateway that is signed in to the server `up`, and a client of it. Options: `gateway` (options, or one
 * that runs), `provider` (options) and `key` (fields of the client's key).
 */
export async function signedInScene(t, options = {}) {
  const provider = await startProvider(t, options.provider);
  const gateway = options.gateway?.url ? options.gateway : await startGateway(t, options.gateway);
  const server = await gateway.addServer({ url: provider.url });
  await gateway.signIn();
  const key = await gateway.createKey({ hold_seconds: 300, ...options.key });

  const scene = {
    provider,
    gateway,
    server,
    key,
    async reconnect() {
      scene.client = await gateway.connect({ key: key.token });
      return scene;
    },
    call: (message, requestOptions) =>
      scene.client.callTool({ name: 'up__echo', arguments: { message } }, undefined, requestOptions),
    echo: async (message) => textOf(await scene.call(message)),
    /** The messages of the calls that the server has run. */
    ran: () => provider.calls.map((call) => call.arguments.message),
    untilHeld: (count) =>
      until(`${count} held calls`, async () => {
        const { held_calls } = await gateway.api('GET', '/held-calls');
        return held_calls.length === count && held_calls;
      }),
    /** Revokes the grant and calls. Returns the sign-in `link`, and the `result` that is still to come. */
    async hold(message, requestOptions) {
      provider.auth.revokeGrants();
      const result = track(scene.call(message, requestOptions));
      const { auth_url } = await gateway.events.next('oauth_required');
      await scene.untilHeld(1);
      return { link: auth_url, result };
    },
  };
  return scene.reconnect();
}

/** What a client is told of a call that did not succeed, be it in a result or in a protocol error. */
export async function failureOf(call) {
  const result = await call.catch((error) => ({ isError: true, content: [{ text: error.message }] }));
  if (!result.isError) throw new Error(`The call succeeded: ${textOf(result)}`);
  return textOf(result);
}
