// A server as its form holds it, and the way back to a request.
import type { OAuthSettings, ServerInput } from '@/api';
import { fromPairs, required, toPairs, wholeNumber } from '@/components';
import { changedFields } from '@/lib/json';
import { DEFAULT_WORKSPACE } from '@/lib/labels';
import { lines, words } from '@/lib/text';

export type ServerForm = ReturnType<typeof toForm>;

export function toForm(server: ServerInput) {
  return {
    name: server.name ?? '',
    description: server.description ?? '',
    image: server.image ?? '',
    project: server.project ?? '',
    url: server.url ?? '',
    command: server.command ?? '',
    args: (server.args ?? []).join('\n'),
    env: toPairs(server.env),
    cwd: server.cwd ?? '',
    transport: server.transport ?? 'auto',
    headers: toPairs(server.headers),
    auth_type: server.auth_type ?? 'auto',
    auth_scope: server.auth_scope ?? ('' as const),
    oauth: toOAuthForm(server.oauth ?? {}),
    oauth_service: server.oauth_service ?? 0,
    workspace: server.workspace ?? DEFAULT_WORKSPACE,
    tool_prefix: server.tool_prefix ?? '',
    disabled_tools: (server.disabled_tools ?? []).join('\n'),
    is_featured: server.is_featured ?? false,
    idle_seconds: String(server.idle_seconds || ''),
    copies: server.copies ?? (server.per_agent ? 'per_agent' : 'per_client'),
    timeout_ms: String(server.timeout_ms || ''),
  };
}

function toOAuthForm(oauth: OAuthSettings) {
  return {
    preset: oauth.preset ?? '',
    tenant: oauth.tenant ?? '',
    client_id: oauth.client_id ?? '',
    client_secret: oauth.client_secret ?? '',
    scopes: (oauth.scopes ?? []).join(' '),
    grant: oauth.grant ?? 'authorization_code',
    redirect: oauth.redirect ?? 'auto',
    redirect_uri: oauth.redirect_uri ?? '',
    authorization_url: oauth.authorization_url ?? '',
    token_url: oauth.token_url ?? '',
    extra_params: toPairs(oauth.extra_params),
    prompt_consent: oauth.prompt_consent ?? false,
    dpop: oauth.dpop ?? false,
    assertion_file: oauth.assertion_file ?? '',
    idp_issuer: oauth.idp_issuer ?? '',
    idp_token_url: oauth.idp_token_url ?? '',
    idp_client_id: oauth.idp_client_id ?? '',
    idp_client_secret: oauth.idp_client_secret ?? '',
    idp_id_token: oauth.idp_id_token ?? '',
    pinned_issuer: oauth.pinned_issuer ?? '',
    resource: oauth.resource ?? '',
    omit_resource: oauth.omit_resource ?? false,
    allow_tenant_issuer: oauth.allow_tenant_issuer ?? false,
    allow_unadvertised_pkce: oauth.allow_unadvertised_pkce ?? false,
  };
}

function trimmed<T extends object>(fields: T): T {
  const entries = Object.entries(fields).map(([name, value]) => [
    name,
    typeof value === 'string' ? value.trim() : value,
  ]);
  return Object.fromEntries(entries) as T;
}

const read = <From, To>(value: From | undefined, reader: (value: From) => To) =>
  value === undefined ? undefined : reader(value);

/** Only what the person changed, so that a masked secret or a detected value is never sent back. */
export function changesOf(before: ServerForm, after: ServerForm): ServerInput {
  const changed = trimmed(changedFields(before, after));
  const oauth = trimmed(changedFields(before.oauth, after.oauth));
  const input: ServerInput = {
    ...changed,
    name: read(changed.name, (name) => required('name', name, 'Give the server a name.')),
    args: read(changed.args, (text) => text.split('\n').filter((arg) => arg.trim())),
    disabled_tools: read(changed.disabled_tools, lines),
    idle_seconds: read(changed.idle_seconds, (text) => wholeNumber('idle_seconds', text)),
    timeout_ms: read(changed.timeout_ms, (text) => wholeNumber('timeout_ms', text)),
    env: read(changed.env, (pairs) => fromPairs('env', pairs)),
    headers: read(changed.headers, (pairs) => fromPairs('headers', pairs)),
    auth_scope: changed.auth_scope || undefined,
    oauth: read(changed.oauth, () => ({
      ...oauth,
      scopes: read(oauth.scopes, words),
      extra_params: read(oauth.extra_params, (pairs) => fromPairs('oauth.extra_params', pairs)),
    })),
  };
  // The round trip drops the fields that are undefined.
  return JSON.parse(JSON.stringify(input));
}

/** A draft with the person's changes, and with each `${name}` replaced by its answer. */
export function completed(
  draft: ServerInput,
  form: ServerForm,
  answer: (name: string) => string | undefined,
) {
  const changes = changesOf(toForm(draft), form);
  const input = {
    ...draft,
    ...changes,
    oauth: changes.oauth ? { ...draft.oauth, ...changes.oauth } : draft.oauth,
  };
  return JSON.parse(JSON.stringify(input), (_, value: unknown) =>
    typeof value === 'string'
      ? value.replace(/\$\{([^}]+)\}/g, (whole, name: string) => answer(name) ?? whole)
      : value,
  ) as ServerInput;
}
