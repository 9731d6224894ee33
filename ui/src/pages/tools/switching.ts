// A tool's switch, kept in its server's `disabled_tools`.
import { api, type Tool } from '@/api';

let last: Promise<unknown> = Promise.resolve();

/** The last pattern that matches counts, and one that starts with `!` is an exception. */
async function change({ server_id, name }: Tool, on: boolean) {
  const { disabled_tools } = await api.servers.get(server_id);
  const others = disabled_tools.filter((pattern) => pattern !== name && pattern !== `!${name}`);
  const needsException = others.some((pattern) => /[*?]/.test(pattern));
  const own = on ? (needsException ? [`!${name}`] : []) : [name];
  await api.servers.change(server_id, { disabled_tools: [...others, ...own] });
}

/** One at a time, since each rewrites the whole list. */
export function switchTool(tool: Tool, on: boolean) {
  const next = () => change(tool, on);
  return (last = last.then(next, next));
}
