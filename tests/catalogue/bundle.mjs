import { zipSync } from 'fflate';

// It is slow to end, so that on Windows it still holds its folder when that is deleted.
const SERVER = `process.stdin.on('end', () => setTimeout(() => {}, 300));
require('node:readline').createInterface(process.stdin).on('line', (line) => {
  const { id, method } = JSON.parse(line);
  const result = {
    initialize: { protocolVersion: '2025-06-18', capabilities: { tools: {} }, serverInfo: { name: 'a', version: '1' } },
    'tools/list': { tools: [{ name: 'show', inputSchema: { type: 'object' } }] },
    'tools/call': { content: [{ type: 'text', text: process.argv[2] + '/' + process.env.KEY }] },
  }[method];
  const reply = result ? { result } : { error: { code: -32601, message: 'No such method' } };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...reply }));
});`;

/** The bytes of an `.mcpb` that needs the input `key`. Its tool `show` returns its argument and that key. */
export function bundle(name, moreFiles = {}) {
  const mcp_config = {
    command: 'node',
    args: ['${__dirname}/server/main.cjs', '${user_config.mode}'],
    env: { KEY: '${user_config.key}' },
  };
  const manifest = {
    manifest_version: '0.3',
    name,
    version: '1.0.0',
    server: { type: 'node', entry_point: 'server/main.cjs', mcp_config },
    user_config: {
      mode: { type: 'string', default: 'two words' },
      key: { type: 'string', description: 'Your key', required: true, sensitive: true },
    },
  };
  const files = { 'manifest.json': JSON.stringify(manifest), 'server/main.cjs': SERVER, ...moreFiles };
  const entries = Object.entries(files).map(([file, text]) => [file, Buffer.from(text)]);
  return Buffer.from(zipSync(Object.fromEntries(entries)));
}
