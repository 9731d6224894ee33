// A stdio server that misbehaves on request. Usage: unruly.mjs STARTS_FILE [silent|touchy|broken]
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import readline from 'node:readline';

const [startsFile, temper] = process.argv.slice(2);
fs.appendFileSync(startsFile, `${process.pid}\n`);
if (temper === 'broken') {
  console.error('Error: the token is missing\n    at main (server.js:1:1)');
  process.exit(3);
}
console.log('Unruly server 1.0 is starting');
console.error('a line for the log');

const send = (message) => console.log(JSON.stringify({ jsonrpc: '2.0', ...message }));
const tools = {
  pid: () => `${process.pid}`,
  env: () => JSON.stringify(process.env),
  crash: () => process.exit(7),
  hang: () => undefined,
  huge: () => 'x'.repeat(3 << 20),
  flood() {
    for (let line = 0; line < 2000; line++) {
      console.log(`noise ${line}`);
      send({ method: 'notifications/message', params: { level: 'info', data: line } });
    }
    return 'flooded';
  },
  /** From here on, neither it nor its child ends when asked to. */
  stubborn() {
    const script = "process.on('SIGTERM', () => {}); setInterval(() => {}, 1000)";
    process.on('SIGTERM', () => {});
    return `${process.pid} ${spawn(process.execPath, ['-e', script], { stdio: 'ignore' }).pid}`;
  },
};

for await (const line of readline.createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  if (method === 'initialize') {
    const serverInfo = { name: 'unruly', version: '1' };
    send({ id, result: { protocolVersion: '2024-11-05', capabilities: { tools: {} }, serverInfo } });
  } else if (method === 'tools/list') {
    send({
      id,
      result: { tools: Object.keys(tools).map((name) => ({ name, inputSchema: { type: 'object' } })) },
    });
  } else if (method === 'tools/call') {
    const text = tools[params.name]();
    if (text) send({ id, result: { content: [{ type: 'text', text }] } });
  } else if (method === 'server/discover' && temper === 'touchy') {
    process.exit(1);
  } else if (id !== undefined && temper !== 'silent') {
    send({ id, error: { code: -32601, message: 'Method not found' } });
  }
}
