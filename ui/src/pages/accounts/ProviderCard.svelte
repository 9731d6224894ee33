<script lang="ts">
  import { api, type ClientCredential, type Provider, type Service } from '@/api';
  import { Button, FormDialog, Menu, required, TextField, Tile, WorkspaceField } from '@/components';
  import { DEFAULT_WORKSPACE } from '@/lib/labels';
  import { showStarted } from '@/pages/waiting/sign-in.svelte';
  import { confirm } from '@/state';

  interface Props {
    provider: Provider;
    services: Service[];
    clients: ClientCredential[];
  }

  let { provider, services, clients }: Props = $props();
  let app = $state<{ client_id: string; client_secret: string; redirect_uri: string; workspace: string }>();
  let service = $state<{ name: string; scope: string }>();

  const title = $derived(provider.display_name);

  function editApp() {
    const saved = clients.find(({ workspace }) => workspace === DEFAULT_WORKSPACE);
    app = {
      client_id: saved?.client_id ?? '',
      client_secret: saved?.client_secret ?? '',
      redirect_uri: saved?.redirect_uri ?? '',
      workspace: DEFAULT_WORKSPACE,
    };
  }
  const saveApp = () =>
    app &&
    api.providers.setClient(provider.name, { ...app, client_id: required('client_id', app.client_id) });
  const addService = () =>
    service &&
    api.services.add({ ...service, name: required('name', service.name), oauth_provider: provider.name });

  const askToRemove = (name: string, run: () => Promise<unknown>) =>
    confirm({
      title: `Remove ${name}?`,
      consequence: 'The sign-ins that depend on it end.',
      verb: 'Remove',
      run,
    });
</script>

<ul class="card items" aria-label={title}>
  <li>
    <Tile name={title} tone="accent" />
    <div class="grow">
      <strong>{title}</strong>
      <p class="small muted">
        {clients.map(({ client_id, workspace }) => `App ${client_id} in ${workspace}`).join(' · ') ||
          'It needs your app’s client ID.'}
      </p>
    </div>
    <Button onclick={editApp}>{clients.length > 0 ? 'Edit app' : 'Enter app'}</Button>
    <Button onclick={() => (service = { name: '', scope: '' })}>Add service</Button>
    <Menu
      label="More for {title}"
      items={[
        {
          label: 'Remove…',
          danger: true,
          run: () => askToRemove(title, () => api.providers.remove(provider.id)),
        },
      ]}
    />
  </li>
  {#each services as { id, display_name: name, scope } (id)}
    <li>
      <div class="grow">
        <p>{name}</p>
        <p class="small muted">{scope}</p>
      </div>
      <Button
        aria-label="Sign in to {name}"
        action={async () => showStarted(await api.accounts.connect({ service: String(id) }))}
      >
        Sign in
      </Button>
      <Menu
        label="More for {name}"
        items={[
          { label: 'Remove…', danger: true, run: () => askToRemove(name, () => api.services.remove(id)) },
        ]}
      />
    </li>
  {/each}
</ul>

{#if app}
  <FormDialog title="Your app at {title}" verb="Save" submit={saveApp} onclose={() => (app = undefined)}>
    <TextField name="client_id" label="Client ID" bind:value={app.client_id} />
    <TextField name="client_secret" kind="secret" label="Client secret" bind:value={app.client_secret} />
    <TextField
      name="redirect_uri"
      label="Registered redirect address"
      placeholder="Automatic"
      bind:value={app.redirect_uri}
    />
    <WorkspaceField bind:value={app.workspace} />
  </FormDialog>
{/if}
{#if service}
  <FormDialog
    title="Add a service of {title}"
    verb="Add"
    submit={addService}
    onclose={() => (service = undefined)}
  >
    <TextField name="name" label="Name" placeholder="drive" bind:value={service.name} />
    <TextField name="scope" label="Scopes" hint="Separated by spaces." bind:value={service.scope} />
  </FormDialog>
{/if}
