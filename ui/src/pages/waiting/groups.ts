import type { HeldCall, HoldReason } from '@/api';
import { live } from '@/state';

/** The calls held for this reason, in groups that one answer from the person releases. */
export function heldFor(reason: HoldReason) {
  const groups = new Map<string, [HeldCall, ...HeldCall[]]>();
  for (const call of live.heldCalls.filter((call) => call.reason === reason)) {
    const key = reason === 'api_key' ? keyHolder(call) : reason;
    const group = groups.get(key);
    if (group) group.push(call);
    else groups.set(key, [call]);
  }
  return [...groups].map(([key, calls]) => ({ key, calls }));
}

function keyHolder({ server_id, workspace, user, agent }: HeldCall) {
  const scope = live.server(server_id)?.auth_scope;
  return JSON.stringify([server_id, workspace, scope === 'user' && user, scope === 'agent' && agent]);
}

/** How many things wait for the person. */
export const waitingCount = () =>
  live.signIns.length +
  live.approvals.length +
  heldFor('api_key').length +
  heldFor('unlock').length +
  heldFor('storage').length;
