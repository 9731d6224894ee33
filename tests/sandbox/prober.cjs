// A server whose one tool makes the attempt that it is asked to, and says how that went.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const net = require('node:net');

const ATTEMPTS = {
  read: (path) => fs.readFileSync(path, 'utf8'),
  write: (path) => fs.writeFileSync(path, 'changed'),
  move: (from, to) => fs.renameSync(from, to),
  variables: () => JSON.stringify(process.env),
  user: () => process.getuid(),
  signal: (pid) => process.kill(pid, 0),
  run: (program, ...args) => execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' }),
  curl: (...args) => ATTEMPTS.run('curl', '--fail', '--silent', ...args),
  connect: (to) => new Promise((resolve, reject) => net.connect(to, resolve).on('error', reject)),
};

const METHODS = {
  initialize: () => ({
    protocolVersion: '2025-06-18',
    capabilities: { tools: {} },
    serverInfo: { name: 'prober', version: '1' },
  }),
  'tools/list': () => ({ tools: [{ name: 'attempt', inputSchema: { type: 'object' } }] }),
  async 'tools/call'({ arguments: { name, args } }) {
    try {
      return { content: [{ type: 'text', text: String(await ATTEMPTS[name](...args)) }] };
    } catch (error) {
      return { isError: true, content: [{ type: 'text', text: error.message }] };
    }
  },
};

require('node:readline')
  .createInterface(process.stdin)
  .on('line', async (line) => {
    const { id, method, params } = JSON.parse(line);
    const reply = METHODS[method]
      ? { result: await METHODS[method](params) }
      : { error: { code: -32601, message: method } };
    if (id !== undefined) console.log(JSON.stringify({ jsonrpc: '2.0', id, ...reply }));
  })
  .on('close', () => process.exit());
