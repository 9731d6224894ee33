<script lang="ts">
  import { api, type Agent, type McpClient } from '@/api';
  import { Button, Empty, Loaded, Page } from '@/components';
  import { MonitorSmartphone, Plus } from '@/components/icons';
  import { DEFAULT_WORKSPACE } from '@/lib/labels';
  import { Query } from '@/state';
  import ClientRow from './ClientRow.svelte';
  import ConnectDialog from './ConnectDialog.svelte';
  import OtherClientDialog from './OtherClientDialog.svelte';

  let connecting = $state.raw<McpClient>();
  let addingOther = $state(false);

  const clientList = new Query(api.clients.list, 'configuration');
  const agentList = new Query(api.agents.list, 'configuration', 'servers', 'calls');

  function rowsOf(
    clients: McpClient[],
    agents: Agent[],
  ): { key: string | number; client?: McpClient; agent?: Agent }[] {
    const agentOf = ({ id }: McpClient) =>
      agents.find(({ name, workspace }) => name === id && workspace === DEFAULT_WORKSPACE);
    const known = clients
      .map((client) => ({ key: client.id, client, agent: agentOf(client) }))
      .filter(({ client, agent }) => client.installed || client.connected || agent);
    const others = agents.filter((agent) => !known.some((row) => row.agent === agent));
    return [...known, ...others.map((agent) => ({ key: agent.id, agent }))];
  }
</script>

<Page title="Clients" lead="The apps that use your servers through Holdgate, and what each of them gets.">
  {#snippet actions()}<Button icon={Plus} onclick={() => (addingOther = true)}>
      Another client
    </Button>{/snippet}
  <Loaded query={clientList}>
    {#snippet children({ clients })}
      <Loaded query={agentList}>
        {#snippet children({ agents })}
          {@const rows = rowsOf(clients, agents)}
          {#if rows.length > 0}
            <ul class="card items" aria-label="Clients">
              {#each rows as { key, client, agent } (key)}
                <ClientRow {client} {agent} onconnect={() => (connecting = client)} />
              {/each}
            </ul>
          {:else}
            <Empty
              icon={MonitorSmartphone}
              title="No client found"
              text="Holdgate looked for {clients.length}, among them Claude, Cursor, VS Code and Codex."
            />
          {/if}
        {/snippet}
      </Loaded>
    {/snippet}
  </Loaded>
</Page>

{#if connecting}<ConnectDialog client={connecting} onclose={() => (connecting = undefined)} />{/if}
{#if addingOther}<OtherClientDialog onclose={() => (addingOther = false)} />{/if}
