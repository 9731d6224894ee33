// One lapse, or any other sign-in, is several events. The history tells it as one.
import type { CallRecord, EventRecord } from '@/api';
import { count, duration } from '@/lib/format';
import { HELD_FOR, OUTCOME, type Label } from '@/lib/labels';

/** Newest first. Without a correlation id it is one event. */
export interface Story {
  id?: string;
  events: [EventRecord, ...EventRecord[]];
}

const SIDE_EFFECTS = ['sign_in_lapsed', 'signed_in', 'status', 'tools'];
const CLOSE_MS = 5000;

const serverOf = (event: EventRecord) => ('server_id' in event ? event.server_id : undefined);

export function storiesOf(events: EventRecord[]) {
  const signIns = events.filter(({ correlation_id }) => correlation_id);
  // A server's change of state carries no id, but happens in the same moment.
  const idOf = (event: EventRecord) =>
    event.correlation_id ??
    (event.type === 'servers.changed' && SIDE_EFFECTS.includes(event.reason)
      ? signIns.find(
          (other) =>
            serverOf(other) === event.server_id &&
            Math.abs(Date.parse(other.at) - Date.parse(event.at)) < CLOSE_MS,
        )?.correlation_id
      : undefined) ??
    undefined;

  const stories: Story[] = [];
  for (const event of events) {
    const id = idOf(event);
    const story = id ? stories.find((one) => one.id === id) : undefined;
    if (story) story.events.push(event);
    else stories.push({ id, events: [event] });
  }
  return stories;
}

const ran = ({ outcome }: CallRecord) => ['ok', 'tool_error', 'unknown'].includes(outcome);

const RELEASED = {
  sign_in: 'signed in',
  api_key: 'key entered',
  approval: 'allowed',
  unlock: 'keyring unlocked',
  storage: 'room made',
};

/** "Held 12.0 s, signed in, ran". */
export function holdOf(call: CallRecord) {
  const held = `Held ${duration(call.held_ms)}`;
  if (!call.held) return '';
  return ran(call)
    ? `${held}, ${RELEASED[call.held]}, ran`
    : `${held} for your ${HELD_FOR[call.held]}, ${OUTCOME[call.outcome].text.toLowerCase()}`;
}

export function summaryOf({ events }: Story, calls: CallRecord[]): Label {
  const has = (type: EventRecord['type']) => events.some((event) => event.type === type);
  const name =
    events.flatMap((event) => ('server_name' in event && event.server_name) || [])[0] ?? 'A server';
  const [tone, end] = has('oauth_connection_resolved')
    ? (['good', 'signed in'] as const)
    : has('sign_in_failed')
      ? (['bad', 'sign-in failed'] as const)
      : (['attention', 'asked for a sign-in'] as const);
  if (calls.length === 0) return { tone, text: `${name}: ${end}` };

  const held = duration(Math.max(...calls.map(({ held_ms }) => held_ms)));
  const done = calls.filter(ran).length;
  const outcome = done === calls.length ? 'ran' : done > 0 ? `${done} ran` : 'did not run';
  return { tone, text: `${name}: ${count(calls.length, 'call')} held ${held}, ${end}, ${outcome}` };
}
