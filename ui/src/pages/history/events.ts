import type { Event } from '@/api';
import { count } from '@/lib/format';
import type { Label } from '@/lib/labels';

export const EVENT_KINDS = {
  sign_in_started: 'Sign-in started',
  oauth_required: 'Sign-in needed',
  oauth_connection_resolved: 'Signed in',
  sign_in_failed: 'Sign-in failed',
  elicitation: 'Credential needed',
  approval_required: 'Approval needed',
  approval_resolved: 'Approval ended',
  tools_changed: 'Tools changed',
  mcp_tools_retrieved: 'Tools fetched',
  'servers.changed': 'Server changed',
  warning: 'Warning',
  error: 'Error',
} satisfies Record<Exclude<Event['type'], 'changed'>, string>;

const SERVER_CHANGES: Record<string, string> = {
  added: 'was added',
  updated: 'was edited',
  removed: 'was removed',
  approved: 'was approved',
  tools: 'was synced',
  status: 'changed its state',
  connection: 'had a connection changed',
  signed_in: 'is ready to use',
  signed_out: 'was signed out of',
  sign_in_lapsed: 'ended your sign-in',
};

/** An event as one plain sentence. */
export function describe(event: Event): Label {
  switch (event.type) {
    case 'sign_in_started':
      return { tone: 'neutral', text: `A sign-in to ${event.server_name} started.` };
    case 'oauth_required':
      return { tone: 'attention', text: `${event.server_name} needed you to sign in.` };
    case 'oauth_connection_resolved':
      return { tone: 'good', text: `Signed in to ${event.server_name}.` };
    case 'sign_in_failed':
      return { tone: 'bad', text: `${event.server_name}: ${event.message}` };
    case 'elicitation': {
      const { server_name, challenge_type } = event.data;
      return {
        tone: 'attention',
        text: `${server_name} asked for ${challenge_type === 'oauth' ? 'a sign-in' : 'an API key'}.`,
      };
    }
    case 'approval_required':
      return { tone: 'attention', text: `${event.agent} asked to run ${event.tool}.` };
    case 'approval_resolved':
      return event.outcome === 'unanswered'
        ? { tone: 'neutral', text: `${event.tool} got no answer, and did not run.` }
        : {
            tone: event.outcome === 'allowed' ? 'good' : 'neutral',
            text: `You ${event.outcome} ${event.tool} for ${event.agent}.`,
          };
    case 'tools_changed':
      return {
        tone: 'attention',
        text: `${event.server_name} changed ${count(event.tools.length, 'tool')}${event.blocked ? ', now blocked' : ''}.`,
      };
    case 'mcp_tools_retrieved':
      return { tone: 'good', text: `${event.server_name} gave its tools again.` };
    case 'servers.changed':
      return { tone: 'neutral', text: `${event.server_name} ${SERVER_CHANGES[event.reason] ?? 'changed'}.` };
    case 'warning':
      return { tone: 'attention', text: event.developer_error || event.message };
    case 'error':
      return { tone: 'bad', text: event.error };
    case 'changed':
      return { tone: 'neutral', text: `The ${event.what} changed.` };
  }
}
