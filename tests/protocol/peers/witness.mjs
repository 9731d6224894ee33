// A command that tells how it was started. Usage: witness.mjs FOLDER, where `script.json` has what it offers.
// It holds a lock while it runs, and notes in `starts` whether it got that.
import fs from 'node:fs';
import net from 'node:net';
import readline from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const folder = process.argv[2];
const script = JSON.parse(fs.readFileSync(`${folder}/script.json`, 'utf8'));
const hasLock = await new Promise((resolve) => {
  const lock = net.createServer().on('error', () => resolve(false));
  lock.listen(`\0${folder}`, () => resolve(true));
});
fs.appendFileSync(`${folder}/starts`, `${JSON.stringify({ pid: process.pid, hasLock })}\n`);
await sleep(script.startMs ?? 0);

const send = (message) => console.log(JSON.stringify({ jsonrpc: '2.0', ...message }));
const text = (value) => ({ content: [{ type: 'text', text: JSON.stringify(value) }] });
const plain = (name) => ({ name, inputSchema: { type: 'object' } });
const tasks = new Map();
let client, note, onCall, onAnswer;

const own = {
  report(args) {
    note = args.note ?? note;
    const { pid, env } = process;
    return text({ name: script.name, pid, cwd: process.cwd(), env, client, note });
  },
  unlock() {
    tools.push(plain('unlocked'));
    send({ method: 'notifications/tools/list_changed' });
    return text('unlocked');
  },
  /** Whether or not it was cancelled, it asks as soon as the next call has come. */
  async ask_late() {
    fs.writeFileSync(`${folder}/asking`, '');
    await new Promise((resolve) => (onCall = resolve));
    const params = { message: 'Private?', requestedSchema: { type: 'object', properties: {} } };
    send({ id: 'late', method: 'elicitation/create', params });
    return new Promise(() => {});
  },
  await_answer: async () => text(await new Promise((resolve) => (onAnswer = resolve))),
  leak({ name }) {
    const secret = process.env[name];
    console.error(`stderr has ${encodeURIComponent(secret)}, and that is all`);
    send({ method: 'notifications/message', params: { level: 'error', data: { secret } } });
    throw { code: -32000, message: `Refused ${secret}`, data: { sent: JSON.stringify({ secret }) } };
  },
  link: ({ uri }) => ({ content: [{ type: 'resource_link', name: 'link', uri }] }),
  job(_, { task, _meta }) {
    if (!task) throw { code: -32601, message: 'It runs only as a task' };
    const now = new Date().toISOString();
    const state = {
      taskId: `${tasks.size}`,
      status: 'working',
      ttl: 60_000,
      createdAt: now,
      lastUpdatedAt: now,
    };
    tasks.set(state.taskId, { state, progressToken: _meta?.progressToken });
    return { task: state };
  },
};
const tools = [...Object.keys(own).map(plain), ...(script.tools ?? [])];
tools.find(({ name }) => name === 'job').execution = { taskSupport: 'required' };

const methods = {
  initialize(params) {
    client = params;
    const capabilities = {
      tools: { listChanged: true },
      resources: {},
      tasks: { requests: { tools: { call: {} } } },
    };
    const serverInfo = { name: script.name, version: '1' };
    return { protocolVersion: '2025-11-25', capabilities, serverInfo, instructions: script.instructions };
  },
  ping: () => ({}),
  'tools/list': () => ({ tools }),
  'resources/list': () => ({ resources: script.resources ?? [] }),
  'resources/read': ({ uri }) => ({ contents: [{ uri, text: script.name }] }),
  'tools/call'(params) {
    onCall?.();
    return (own[params.name] ?? own.report)(params.arguments ?? {}, params);
  },
  'tasks/get': ({ taskId }) => tasks.get(taskId).state,
  'tasks/result'({ taskId }) {
    const { state, progressToken } = tasks.get(taskId);
    state.status = 'completed';
    send({ method: 'notifications/progress', params: { progressToken, progress: 1 } });
    send({ method: 'notifications/tasks/status', params: state });
    return { ...text(`result of ${taskId}`), _meta: { 'io.modelcontextprotocol/related-task': { taskId } } };
  },
};

const input = readline.createInterface({ input: process.stdin });
input.on('close', () => setTimeout(process.exit, script.endMs ?? 0));
input.on('line', async (line) => {
  const { id, method, params, ...answer } = JSON.parse(line);
  if (!method) return onAnswer?.(answer);
  if (id === undefined) return;
  try {
    if (!methods[method]) throw { code: -32601, message: 'Method not found' };
    send({ id, result: await methods[method](params) });
  } catch (error) {
    send({ id, error });
  }
});
