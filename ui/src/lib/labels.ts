// The plain words for the API's values.
import type {
  CopyPurpose,
  HoldReason,
  Outcome,
  Redirect,
  RuleAction,
  Scope,
  Server,
  ServerStatus,
  Sharing,
  Transport,
} from '@/api';

export type Tone = 'neutral' | 'accent' | 'good' | 'attention' | 'bad';
export type Label = { text: string; tone: Tone };

export const DEFAULT_USER = 'me';
export const DEFAULT_WORKSPACE = 'main';

export const SERVER_STATUS: Record<ServerStatus, Label> = {
  connecting: { text: 'Connecting…', tone: 'neutral' },
  ready: { text: 'Ready', tone: 'good' },
  needs_sign_in: { text: 'Signed out', tone: 'attention' },
  needs_key: { text: 'Needs an API key', tone: 'attention' },
  locked: { text: 'Keyring locked', tone: 'attention' },
  unreachable: { text: 'Unreachable', tone: 'bad' },
  error: { text: 'Not working', tone: 'bad' },
  disabled: { text: 'Off', tone: 'neutral' },
  quarantined: { text: 'Needs approval', tone: 'attention' },
};

export const OUTCOME: Record<Outcome, Label> = {
  ok: { text: 'Done', tone: 'good' },
  tool_error: { text: 'Tool error', tone: 'bad' },
  failed: { text: 'Failed', tone: 'bad' },
  unknown: { text: 'Reply lost', tone: 'attention' },
  denied: { text: 'Denied', tone: 'neutral' },
  timed_out: { text: 'Timed out', tone: 'attention' },
  cancelled: { text: 'Cancelled', tone: 'neutral' },
};

export const RULE_ACTION: Record<RuleAction, Label> = {
  allow: { text: 'Allow', tone: 'good' },
  ask: { text: 'Ask me', tone: 'attention' },
  deny: { text: 'Deny', tone: 'bad' },
};

export const HELD_FOR: Record<HoldReason, string> = {
  sign_in: 'sign-in',
  api_key: 'API key',
  approval: 'approval',
  unlock: 'keyring',
  storage: 'disk space',
};

export const TRANSPORT: Record<Transport, string> = {
  auto: 'Automatic',
  streamable_http: 'Streamable HTTP',
  sse: 'HTTP with SSE',
  websocket: 'WebSocket',
  json_post: 'Plain JSON over HTTP',
  stdio: 'Local command',
};

export const SHARING: Record<Sharing, string> = {
  per_client: 'One for each window',
  per_agent: 'One for each agent',
  shared: 'One for everyone',
};

export const COPY_PURPOSE: Record<CopyPurpose, string> = {
  window: 'For a window',
  agent: 'For an agent',
  everyone: 'For everyone',
  script: 'For calls through the API',
  lists: 'For its lists',
};

export const REDIRECT: Record<Redirect, string> = {
  auto: 'Automatic',
  deep_link: 'Through a holdgate:// link',
  loopback: 'Through 127.0.0.1',
  localhost: 'Through localhost',
  paste: 'I paste a code',
  device: 'I type a code on the provider’s page',
};

export const SCOPE: Record<Scope, string> = {
  workspace: 'Everyone in the workspace',
  agent: 'One agent',
  user: 'One account',
};

/** The choices of a select, from a table of labels. */
export const choices = <Value extends string>(labels: Record<Value, string | Label>) =>
  Object.entries<string | Label>(labels).map(([value, label]) => ({
    value: value as Value,
    label: typeof label === 'string' ? label : label.text,
  }));

/** Names an account, and is empty for the only one that most people have. */
export function accountName({ user, workspace }: { user?: string | null; workspace: string }) {
  if (workspace !== DEFAULT_WORKSPACE) return user ? `${user} in ${workspace}` : workspace;
  return user && user !== DEFAULT_USER ? user : '';
}

/** A project by its last folder. */
export const projectName = (folder: string) => folder.split(/[\\/]/).findLast(Boolean) ?? folder;

export function addressOf(server: Partial<Pick<Server, 'url' | 'command'>> & { args?: string[] | null }) {
  const quoted = (word: string) => (/\s|^$/.test(word) ? JSON.stringify(word) : word);
  return server.url || [server.command ?? '', ...(server.args ?? [])].map(quoted).join(' ');
}
