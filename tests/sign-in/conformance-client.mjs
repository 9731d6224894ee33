// What the official suite runs as its client: a gateway with the suite's server added, and a person who consents.
import fs from 'node:fs';
import { scratchDir, startGateway, until } from '../support/index.mjs';

const context = JSON.parse(process.env.MCP_CONFORMANCE_CONTEXT ?? '{}');
const scenario = process.env.MCP_CONFORMANCE_SCENARIO;

function oauthSettings() {
  const { client_id, client_secret, private_key_pem, signing_algorithm } = context;
  const own = { client_id, client_secret, private_key_pem, signing_algorithm };
  if (scenario.includes('client-credentials')) return { ...own, grant: 'client_credentials' };
  if (context.idp_issuer) {
    const { idp_issuer, idp_token_endpoint: idp_token_url, idp_client_id, idp_id_token } = context;
    return { ...own, grant: 'enterprise', idp_issuer, idp_token_url, idp_client_id, idp_id_token };
  }
  if (!context.valid_jwt) return own;
  const assertion_file = `${scratchDir()}/token`;
  fs.writeFileSync(assertion_file, context.valid_jwt);
  return { ...own, grant: 'jwt_bearer', assertion_file };
}

/** The server is taken for broken, or a second sign-in did not help and a sync asks for no third. */
async function hasGivenUp(gateway) {
  if ((await gateway.api('GET', '/servers/up')).status === 'error') return true;
  if (gateway.events.ofType('oauth_connection_resolved').length < 2) return false;
  const { success } = await gateway.api('POST', '/servers/up/sync');
  const { state } = await gateway.api('GET', '/servers/up/oauth/status');
  return !success && state === 'valid';
}

async function useServer(url) {
  const gateway = await startGateway(null);
  gateway.events.on('oauth_required', ({ auth_url }) => fetch(auth_url).catch(console.error));
  await gateway.api('PATCH', '/settings', {
    client_metadata_url: 'https://conformance-test.local/client-metadata.json',
  });
  await gateway.addServer({
    url,
    oauth: oauthSettings(),
  });
  const { auth_url } = await gateway.api('POST', '/servers/up/login');
  if (auth_url && !(await fetch(auth_url)).ok) throw new Error('The sign-in was refused');
  const { tools } = await until('the tools, or the gateway to give up', async () => {
    const list = await gateway.api('GET', '/servers/up/tools');
    return (list.tools.length > 0 || (await hasGivenUp(gateway))) && list;
  });
  if (tools.length > 0)
    await gateway.request('POST', `/servers/up/tools/${tools[0].name}/call`, { arguments: {} });
}

// In several scenarios a refusal is the right end. The suite judges by what its servers saw.
if (process.env.SCENARIOS.split(' ').includes(scenario))
  await useServer(process.argv.at(-1)).catch(console.error);
process.exit(0);
