#!/usr/bin/env node
// A server whose one tool tells how it was started. Its first act is to start a child that would run for ever.
import { spawn } from 'node:child_process';
import readline from 'node:readline';

const child = spawn(process.execPath, ['-e', 'setInterval(() => {}, 1e6)'], {
  detached: true,
  stdio: 'ignore',
});
child.unref();
const report = { pids: [process.pid, child.pid], args: process.argv.slice(2), cwd: process.cwd() };
const results = {
  initialize: {
    protocolVersion: '2025-11-25',
    capabilities: { tools: {} },
    serverInfo: { name: 'reporter', version: '1.0.0' },
  },
  'tools/list': { tools: [{ name: 'report', inputSchema: { type: 'object' } }] },
  'tools/call': { content: [{ type: 'text', text: JSON.stringify(report) }] },
};

for await (const line of readline.createInterface({ input: process.stdin })) {
  const { id, method } = JSON.parse(line);
  const outcome = results[method]
    ? { result: results[method] }
    : { error: { code: -32601, message: method } };
  if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...outcome }));
}
