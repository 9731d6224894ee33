// The first start's import and connect, and the way back from them.
import { api, failureOf, type McpClient } from '@/api';
import { live, toast } from '@/state';

interface Move {
  /** Another home can have had this address before. */
  home: string;
  servers: number[];
  clients: Pick<McpClient, 'id' | 'title'>[];
  failures: string[];
}

const KEY = 'holdgate.first-move';

function stored(): Move | undefined {
  try {
    return JSON.parse(localStorage.getItem(KEY) ?? '');
  } catch {
    return undefined;
  }
}

let last = $state.raw(stored());

function remember(move?: Move) {
  last = move;
  if (move) localStorage.setItem(KEY, JSON.stringify(move));
  else localStorage.removeItem(KEY);
}

export const lastMove = () => (last?.home === live.overview?.status.home ? last : undefined);
export const forgetMove = () => remember();

export async function moveIn(chosen: McpClient[]) {
  const { items } = await api.servers.import({ clients: chosen.map(({ id }) => id) });
  const move: Move = {
    home: live.overview?.status.home ?? '',
    servers: items.flatMap(({ outcome, server_id }) => (outcome === 'added' && server_id ? server_id : [])),
    clients: [],
    failures: items.flatMap(({ name, error }) => (error ? `${name}: ${error}` : [])),
  };
  for (const { id, title } of chosen) {
    try {
      const { problem, message } = await api.clients.connect(id, { turn_off_imported: true });
      move.clients.push({ id, title });
      if (problem) move.failures.push(message);
    } catch (error) {
      move.failures.push(failureOf(error).message);
    }
  }
  remember(move);
}

/** The clients get their own entries back first, so that a failure never leaves them with nothing. */
export async function moveBack({ clients, servers }: Move) {
  for (const { id } of clients) await api.clients.disconnect(id);
  for (const id of servers.filter((id) => live.server(id))) await api.servers.remove(id);
  forgetMove();
  toast.say('Your clients are as they were.', 'Restart them for that to take effect.');
}
