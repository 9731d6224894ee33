<script lang="ts">
  import { api, type Connection } from '@/api';
  import {
    Button,
    Empty,
    FormDialog,
    Loaded,
    Menu,
    required,
    Section,
    Switch,
    TextField,
    Tile,
  } from '@/components';
  import { KeyRound, Plus } from '@/components/icons';
  import { accountName, DEFAULT_USER } from '@/lib/labels';
  import { confirm, live, Query } from '@/state';
  import ConnectionDialog from './ConnectionDialog.svelte';

  let adding = $state(false);
  let replacing = $state<{ id: number; key: string }>();

  const list = new Query(api.connections.list, 'configuration', 'servers');

  function holderOf(connection: Connection) {
    if (connection.scope === 'workspace') return `everyone in ${connection.workspace}`;
    if (connection.scope === 'agent') return `the agent ${connection.agent}`;
    return `the account ${accountName(connection) || DEFAULT_USER}`;
  }

  function credentialOf({ auth_type, credentials, connected_service_summary: signIn }: Connection) {
    if (auth_type === 'token') return `API key ${credentials}`;
    return signIn ? `${signIn.user}’s sign-in to ${signIn.service}` : 'No credential';
  }

  const askToRemove = (connection: Connection) =>
    confirm({
      title: `Remove this connection to ${connection.server_name}?`,
      consequence: `Calls by ${holderOf(connection)} will need another credential.`,
      verb: 'Remove',
      run: () => api.connections.remove(connection.id),
    });
</script>

<Section
  title="Which credential a call uses"
  lead="An account’s own comes first, then its agent’s, then the shared one."
>
  {#snippet actions()}
    {#if live.servers.some(({ url }) => url)}<Button icon={Plus} onclick={() => (adding = true)}>
        Add connection
      </Button>{/if}
  {/snippet}
  <Loaded query={list}>
    {#snippet children({ connections })}
      {#if connections.length > 0}
        <ul class="card items">
          {#each connections as connection (connection.id)}
            {@const { id, server_name, auth_type } = connection}
            {@const title = `${server_name} for ${holderOf(connection)}`}
            <li>
              <Tile name={server_name} tone={connection.is_active ? 'accent' : 'neutral'} />
              <div class="grow">
                <strong>{server_name}</strong>
                <p class="small muted">{credentialOf(connection)} · for {holderOf(connection)}</p>
              </div>
              <Switch
                label="Use {title}"
                on={connection.is_active}
                set={(is_active) => api.connections.change(id, { is_active })}
              />
              <Menu
                label="More for {title}"
                items={[
                  auth_type === 'token' && {
                    label: 'Replace the key…',
                    run: () => (replacing = { id, key: '' }),
                  },
                  { label: 'Remove…', danger: true, run: () => askToRemove(connection) },
                ]}
              />
            </li>
          {/each}
        </ul>
      {:else}
        <Empty
          icon={KeyRound}
          title="No connections"
          text="A connection gives a server’s API key, or a sign-in, to an account, an agent or everyone."
        />
      {/if}
    {/snippet}
  </Loaded>
</Section>

{#if adding}<ConnectionDialog onclose={() => (adding = false)} />{/if}
{#if replacing}
  {@const { id, key } = replacing}
  <FormDialog
    title="Replace the API key"
    verb="Save"
    submit={() => api.connections.change(id, { credentials: required('credentials', key) })}
    onclose={() => (replacing = undefined)}
  >
    <TextField name="credentials" kind="secret" label="New API key" bind:value={replacing.key} />
  </FormDialog>
{/if}
