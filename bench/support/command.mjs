// The smallest Node server over stdio. Usage: command.mjs FILE; while that file exists, it answers nothing.
import fs from 'node:fs';
import { createInterface } from 'node:readline';

const results = {
  initialize: {
    protocolVersion: '2025-06-18',
    capabilities: { tools: {} },
    serverInfo: { name: 'command', version: '1' },
  },
  'tools/call': { content: [] },
  'tools/list': { tools: [{ name: 'echo', inputSchema: { type: 'object' } }] },
};

for await (const line of createInterface(process.stdin)) {
  const { id, method } = JSON.parse(line);
  if (id === undefined || fs.existsSync(process.argv[2])) continue;
  const reply = results[method] ? { result: results[method] } : { error: { code: -32601, message: method } };
  console.log(JSON.stringify({ jsonrpc: '2.0', id, ...reply }));
}
