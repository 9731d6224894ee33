// The official MCP clients: 1.x speaks the revisions up to 2025-11-25, and 2.x also speaks 2026-07-28.
// Each is loaded at its first use, which spares most test files half a second.
import { defer } from './cleanup.mjs';

async function loadSdk(modern) {
  if (modern) {
    const sdk = await import('@modelcontextprotocol/client');
    return { ...sdk, ...(await import('@modelcontextprotocol/client/stdio')) };
  }
  return {
    ...(await import('@modelcontextprotocol/sdk/client/index.js')),
    ...(await import('@modelcontextprotocol/sdk/client/streamableHttp.js')),
    ...(await import('@modelcontextprotocol/sdk/client/stdio.js')),
  };
}

/** `prepare(client)` runs before the handshake, to set request handlers. */
async function connect(t, makeTransport, { modern = false, name = 'tests', capabilities = {}, prepare }) {
  const sdk = await loadSdk(modern);
  const negotiation = modern ? { versionNegotiation: { mode: { pin: '2026-07-28' } } } : {};
  const client = new sdk.Client({ name, version: '1.0.0' }, { capabilities, ...negotiation });
  await prepare?.(client);
  defer(t, () => client.close());
  await client.connect(makeTransport(sdk));
  return client;
}

export function connectHttp(t, url, { key, ...options } = {}) {
  const requestInit = { headers: key ? { authorization: `Bearer ${key}` } : {} };
  return connect(t, (sdk) => new sdk.StreamableHTTPClientTransport(new URL(url), { requestInit }), options);
}

export function connectStdio(t, command, args, { env, cwd, ...options } = {}) {
  return connect(
    t,
    (sdk) => new sdk.StdioClientTransport({ command, args, env, cwd, stderr: 'ignore' }),
    options,
  );
}

/** The text of a tool result. */
export const textOf = (result) => result.content.map((part) => part.text ?? '').join('\n');

export const toolNames = async (client) => (await client.listTools()).tools.map((tool) => tool.name);
