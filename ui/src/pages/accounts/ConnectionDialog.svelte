<script lang="ts">
  import { api, type Scope } from '@/api';
  import {
    Disclosure,
    FormDialog,
    fromPairs,
    PairsField,
    required,
    SelectField,
    TextField,
    WorkspaceField,
    type Pair,
  } from '@/components';
  import { choices, DEFAULT_USER, DEFAULT_WORKSPACE, SCOPE } from '@/lib/labels';
  import { live, Query } from '@/state';

  let { onclose }: { onclose: () => void } = $props();

  const API_KEY = 0;
  const servers = live.servers.filter(({ url }) => url).map(({ id, name }) => ({ value: id, label: name }));
  const form = $state({
    server: servers[0]?.value ?? 0,
    scope: 'workspace' as Scope,
    user: DEFAULT_USER,
    agent: '',
    workspace: DEFAULT_WORKSPACE,
    signIn: API_KEY,
    key: '',
    scheme: 'Bearer',
    headers: [] as Pair[],
  });

  const agentList = new Query(api.agents.list);
  const accountList = new Query(api.accounts.list);
  const here = ({ workspace }: { workspace: string }) => workspace === form.workspace;
  const agents = $derived(
    agentList.value?.agents.filter(here).map(({ name }) => ({ value: name, label: name })) ?? [],
  );
  const signIns = $derived(
    accountList.value?.connected_services
      .filter(here)
      .map(({ id, user, service }) => ({ value: id, label: `${user}’s sign-in to ${service}` })) ?? [],
  );

  function submit() {
    const { server, scope, workspace, signIn } = form;
    return api.connections.add({
      server,
      scope,
      workspace,
      user: scope === 'user' ? required('user', form.user) : undefined,
      agent: scope === 'agent' ? required('agent', form.agent, 'Choose an agent.') : undefined,
      extra_headers: fromPairs('extra_headers', form.headers),
      ...(signIn === API_KEY
        ? {
            auth_type: 'token',
            credentials: required('credentials', form.key, 'Paste the key.'),
            authorization_scheme: form.scheme.trim(),
          }
        : { auth_type: 'oauth2', connected_service: signIn }),
    });
  }
</script>

<FormDialog title="Add a connection" verb="Add" {submit} {onclose}>
  <div class="columns">
    <SelectField name="server" label="Server" choices={servers} bind:value={form.server} />
    <WorkspaceField bind:value={form.workspace} />
    <SelectField name="scope" label="Who may use it" choices={choices(SCOPE)} bind:value={form.scope} />
    {#if form.scope === 'user'}
      <TextField name="user" label="Account" bind:value={form.user} />
    {:else if form.scope === 'agent'}
      <SelectField
        name="agent"
        label="Agent"
        choices={[{ value: '', label: 'Choose…' }, ...agents]}
        bind:value={form.agent}
      />
    {/if}
  </div>
  {#if signIns.length > 0}
    <SelectField
      name="connected_service"
      label="Credential"
      choices={[{ value: API_KEY, label: 'An API key' }, ...signIns]}
      bind:value={form.signIn}
    />
  {/if}
  {#if form.signIn === API_KEY}<TextField
      name="credentials"
      kind="secret"
      label="API key"
      bind:value={form.key}
    />{/if}
  <Disclosure title="How it is sent">
    {#if form.signIn === API_KEY}
      <TextField
        name="authorization_scheme"
        label="Scheme"
        hint="Goes before the key in the Authorization header."
        bind:value={form.scheme}
      />
    {/if}
    <PairsField name="extra_headers" label="Extra headers" noun="header" bind:pairs={form.headers} />
  </Disclosure>
</FormDialog>
