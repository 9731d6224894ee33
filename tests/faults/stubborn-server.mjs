// A stdio server that ignores both the end of its input and SIGTERM. Its one tool tells its process id.
import { createInterface } from 'node:readline';

const results = {
  initialize: {
    protocolVersion: '2025-11-25',
    capabilities: { tools: {} },
    serverInfo: { name: 'stubborn', version: '1.0.0' },
  },
  'tools/list': { tools: [{ name: 'pid', inputSchema: { type: 'object' } }] },
  'tools/call': { content: [{ type: 'text', text: String(process.pid) }] },
};

process.on('SIGTERM', () => {});
// So that it ends even if its test fails.
setTimeout(() => process.exit(), 180_000);

for await (const line of createInterface(process.stdin)) {
  const { id, method } = JSON.parse(line);
  const reply = results[method] ? { result: results[method] } : { error: { code: -32601, message: method } };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...reply }));
}
