// A stdio server whose one tool starts a flood that never ends.
import { once } from 'node:events';
import { createInterface } from 'node:readline';

const many = (count, item) => JSON.stringify(Array.from({ length: count }, (_, n) => item(n)));
const log = (n) => ({ jsonrpc: '2.0', method: 'notifications/message', params: { level: 'info', data: n } });

/** Each is valid JSON, so none can be rejected at its first byte. */
const noise = [
  many(150_000, (n) => ({ n })),
  many(1000, (id) => ({ id, text: 'x'.repeat(1000) })),
  many(1000, log),
  JSON.stringify({ ...log(0), params: { level: 'info', data: '%41\\'.repeat(100_000) } }),
];

async function flood() {
  for (;;) {
    for (const line of noise) if (!process.stdout.write(`${line}\n`)) await once(process.stdout, 'drain');
    console.error('a round of noise');
  }
}

const results = {
  initialize: { protocolVersion: '2025-11-25', capabilities: { tools: {} } },
  'tools/list': { tools: [{ name: 'flood', inputSchema: { type: 'object' } }] },
  'tools/call': { content: [] },
};

for await (const line of createInterface(process.stdin)) {
  const { id, method } = JSON.parse(line);
  const reply = results[method] ? { result: results[method] } : { error: { code: -32601, message: method } };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...reply }));
  if (method === 'tools/call') flood();
}
process.exit();
