import { eventsOf, request, send, type Request } from './http';
import type * as T from './types.generated';

type Query = Request['query'];
type Whose = { user?: string; workspace?: string };

const get = <Reply>(route: string, query?: Query) => request<Reply>('GET', route, { query });
const post = <Reply>(route: string, body: unknown = {}) => request<Reply>('POST', route, { body });
const patch = <Reply>(route: string, body: unknown) => request<Reply>('PATCH', route, { body });
const remove = (route: string, query?: Query) => request<unknown>('DELETE', route, { query });
const segment = encodeURIComponent;

export const gateway = {
  startSession: (code: string) => post<T.UiSession>('/ui/sessions', { code }),
  overview: () => get<T.Overview>('/overview'),
  diagnose: () => get<T.Diagnosis>('/doctor'),
  quit: () => post<T.Done>('/shutdown'),
  export: () => get<unknown>('/export'),
  logs: (query: { server?: string; id?: string }) => get<T.LogLineList>('/logs', query),
  settings: () => get<T.Settings>('/settings'),
  changeSettings: (change: Partial<T.Settings>) => patch<T.Settings>('/settings', change),
  /** Resolves once the stream is open. */
  follow: async (signal: AbortSignal) =>
    eventsOf<T.EventRecord>(await send('GET', '/events', { query: { hints: true }, signal })),
};

export const servers = {
  add: (input: T.ServerInput) => post<T.Server>('/servers', input),
  get: (id: number) => get<T.Server>(`/servers/${id}`),
  image: (id: number) => get<T.ServerImage>(`/servers/${id}/image`),
  addSample: () => post<T.Server>('/sample'),
  change: (id: number, input: T.ServerInput) => patch<T.Server>(`/servers/${id}`, input),
  remove: (id: number) => remove(`/servers/${id}`),
  draft: (text: string) => post<T.Drafts>('/drafts', { text }),
  testDraft: (input: T.ServerInput) => post<T.TestReport>('/servers/test', input),
  test: (id: number) => post<T.TestReport>(`/servers/${id}/test`),
  diagnose: (id: number) => get<T.Diagnosis>(`/servers/${id}/doctor`),
  sync: (id: number) => post<T.SyncReport>(`/servers/${id}/sync`),
  syncAll: () => post<T.SyncReportList>('/servers/sync'),
  changes: (id: number) => get<T.ToolChangeList>(`/servers/${id}/changes`),
  approve: (id: number, digest?: string) => post<T.Server>(`/servers/${id}/approve`, { digest }),
  previewImport: (input: T.ImportInput) => post<T.ImportReport>('/import/preview', input),
  import: (input: T.ImportInput) => post<T.ImportReport>('/import', input),
};

export const catalogue = {
  search: (q: string, registry?: true) => get<T.CatalogueResults>('/catalogue', { q, registry }),
};

export const signIns = {
  start: (server: number, input: T.LoginInput) => post<T.LoginStarted>(`/servers/${server}/login`, input),
  open: (id: string) => post<T.BrowserOpened>(`/sign-ins/${segment(id)}/open`),
  redirect: (id: string, redirect: T.Redirect) =>
    post<T.LoginStarted>(`/sign-ins/${segment(id)}/redirect`, { redirect }),
  cancel: (id: string) => remove(`/sign-ins/${segment(id)}`),
  complete: (input: T.CompleteInput) => post<T.ConnectedService>('/oauth/complete', input),
  status: (server: number, whose: Whose) => get<T.OAuthStatus>(`/servers/${server}/oauth/status`, whose),
  signOut: (server: number, whose: Whose) => post<T.Done>(`/servers/${server}/logout`, whose),
  presets: () => get<T.PresetList>('/presets'),
};

export const held = {
  cancel: (id: string) => remove(`/held-calls/${segment(id)}`),
  decide: (id: string, decision: T.Decision) => post<T.Done>(`/approvals/${segment(id)}`, { decision }),
};

export const tools = {
  list: (query: Query) => get<T.ToolList>('/tools', query),
  call: async (tool: T.Tool, input: T.CallInput, signal: AbortSignal) => {
    const path = `/api/v1/servers/${tool.server_id}/tools/${segment(tool.name)}/call`;
    return eventsOf<T.CallEvent>(await send('POST', path, { body: { ...input, stream: true }, signal }));
  },
};

export const clients = {
  list: () => get<T.McpClientList>('/clients'),
  connect: (id: string, input: T.ClientConnectInput) => post<T.ClientChange>(`/clients/${id}/connect`, input),
  disconnect: (id: string) => post<T.ClientChange>(`/clients/${id}/disconnect`),
  snippet: (agent: string) => get<T.ClientSnippet>('/clients/snippet', { agent }),
};

export const agents = {
  list: () => get<T.AgentList>('/agents'),
  add: (input: T.AgentInput) => post<T.Agent>('/agents', input),
  change: (id: number, input: T.AgentInput) => patch<T.Agent>(`/agents/${id}`, input),
  remove: (id: number) => remove(`/agents/${id}`),
};

export const keys = {
  list: () => get<T.KeyList>('/keys'),
  add: (input: T.KeyInput) => post<T.Key>('/keys', input),
  revoke: (id: number) => remove(`/keys/${id}`),
};

export const accounts = {
  list: () => get<T.ConnectedServiceList>('/connected-services'),
  connect: (input: T.ConnectInput) => post<T.LoginStarted>('/connected-services', input),
  signOut: (id: number) => remove(`/connected-services/${id}`),
};

export const connections = {
  list: () => get<T.ConnectionList>('/connections'),
  add: (input: T.ConnectionInput) => post<T.Connection>('/connections', input),
  change: (id: number, input: T.ConnectionInput) => patch<T.Connection>(`/connections/${id}`, input),
  remove: (id: number) => remove(`/connections/${id}`),
};

export const providers = {
  list: () => get<T.ProviderList>('/providers'),
  add: (input: T.ProviderInput) => post<T.Provider>('/providers', input),
  remove: (id: number) => remove(`/providers/${id}`),
  clients: () => get<T.ClientCredentialList>('/credentials'),
  setClient: (provider: string, input: T.ClientCredentialInput) =>
    request<T.ClientCredential>('PUT', `/credentials/auth_${segment(provider)}`, { body: input }),
};

export const services = {
  list: () => get<T.ServiceList>('/services'),
  add: (input: T.ServiceInput) => post<T.Service>('/services', input),
  remove: (id: number) => remove(`/services/${id}`),
};

export const workspaces = {
  list: () => get<T.WorkspaceList>('/workspaces'),
  add: (input: T.NameInput) => post<T.Workspace>('/workspaces', input),
  remove: (name: string) => remove(`/workspaces/${segment(name)}`),
};

export const history = {
  calls: (query: Query) => get<T.CallPage>('/calls', query),
  events: (query: Query) => get<T.EventPage>('/events', query),
  stats: (query: Query) => get<T.CallStats>('/calls/stats', query),
};
