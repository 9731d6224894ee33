import { api, Refused, type Server } from '@/api';
import { count } from '@/lib/format';
import { confirm, router, toast } from '@/state';

export async function sync(server: Server) {
  const { success, tool_count, challenge, error } = await api.servers.sync(server.id);
  if (!success)
    throw new Refused(error ?? { message: challenge?.message ?? `${server.name} gave no tools.` });
  toast.say(`${server.name} has ${count(tool_count, 'tool')}.`);
}

export async function syncAll() {
  const { results } = await api.servers.syncAll();
  const failed = results.filter(({ success }) => !success).length;
  const message = `Synced ${results.length - failed} of ${count(results.length, 'server')}.`;
  if (failed > 0) toast.fail({ message, suggestion: 'The list says what the others need.' });
  else toast.say(message);
}

export async function signOut({ id, name, workspace }: Server) {
  await api.signIns.signOut(id, { workspace });
  toast.say(`Signed out of ${name}.`);
}

export function askToRemove({ id, name }: Server) {
  confirm({
    title: `Remove ${name}?`,
    consequence: 'Your clients lose its tools, and Holdgate forgets its sign-ins and keys.',
    verb: 'Remove',
    async run() {
      await api.servers.remove(id);
      router.replace('/servers');
    },
  });
}
