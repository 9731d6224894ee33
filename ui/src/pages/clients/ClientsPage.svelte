<script lang="ts">
  import { api, type McpClient } from '@/api';
  import { Badge, Button, Empty, Loaded, Page, Section, Status, Tile } from '@/components';
  import { MonitorSmartphone, Plus } from '@/components/icons';
  import { count, fromNow, listOf } from '@/lib/format';
  import { DEFAULT_WORKSPACE } from '@/lib/labels';
  import { nowByMinute, Query, toast } from '@/state';
  import ConnectDialog from './ConnectDialog.svelte';
  import { costOf } from './cost';
  import OtherClientDialog from './OtherClientDialog.svelte';

  let connecting = $state.raw<McpClient>();
  let addingOther = $state(false);

  const clientList = new Query(api.clients.list, 'configuration');
  const agentList = new Query(api.agents.list, 'configuration', 'servers', 'calls');

  const lastCall = (time?: string | null) =>
    time ? `Last call ${fromNow(time, nowByMinute())}` : 'No calls yet';
  const agentOf = ({ id }: McpClient) =>
    agentList.value?.agents.find(({ name, workspace }) => name === id && workspace === DEFAULT_WORKSPACE);

  async function disconnect(client: McpClient) {
    const { message } = await api.clients.disconnect(client.id);
    toast.say(`Disconnected ${client.title}.`, message);
  }
</script>

<Page title="Clients" lead="The apps that use your servers through Holdgate.">
  <Section title="On this computer">
    {#snippet actions()}<Button icon={Plus} onclick={() => (addingOther = true)}>
        Another client
      </Button>{/snippet}
    <Loaded query={clientList}>
      {#snippet children({ clients })}
        {@const present = clients.filter(({ installed, connected }) => installed || connected)}
        {#if present.length > 0}
          <ul class="card items">
            {#each present as client (client.id)}
              <li>
                <Tile name={client.title} tone={client.connected ? 'accent' : 'neutral'} />
                <div class="grow">
                  <strong>{client.title}</strong>
                  <p class="small muted">
                    {#if client.problem}
                      <Status tone="attention" text="Needs attention" /> · {client.problem.message}
                      {client.problem.suggestion}
                    {:else if client.connected}
                      <Status tone="good" text="Connected" /> · {lastCall(
                        agentOf(client)?.last_call_at ?? client.last_call_at,
                      )}
                    {:else}
                      Not connected
                      {#if client.server_count > 0}
                        · has <a href="#/servers/import">{count(client.server_count, 'server')} of its own</a>
                      {/if}
                    {/if}
                  </p>
                </div>
                {#if client.connected}
                  <Button
                    look="quiet"
                    aria-label="Disconnect {client.title}"
                    action={() => disconnect(client)}
                  >
                    Disconnect
                  </Button>
                {/if}
                {#if !client.connected || client.problem}
                  <Button aria-label="Connect {client.title}" onclick={() => (connecting = client)}>
                    Connect
                  </Button>
                {/if}
              </li>
            {/each}
          </ul>
        {:else}
          <Empty
            icon={MonitorSmartphone}
            title="No client found"
            text="Holdgate looked for {listOf(clients.map(({ title }) => title))}."
          />
        {/if}
      {/snippet}
    </Loaded>
  </Section>

  <Section title="Agents" lead="Each client has an agent, which decides the servers and tools it gets.">
    <Loaded query={agentList}>
      {#snippet children({ agents })}
        <ul class="card items">
          {#each agents as agent (agent.id)}
            <li>
              <Tile name={agent.name} />
              <div class="grow">
                <div class="row wrap">
                  <a class="item-link" href="#/clients/{agent.id}">{agent.name}</a>
                  {#if agent.workspace !== DEFAULT_WORKSPACE}<Badge text={agent.workspace} />{/if}
                  {#if agent.tool_mode === 'search'}<Badge tone="accent" text="Search mode" />{/if}
                  {#if agent.tool_rules.length > 0}<Badge
                      text={count(agent.tool_rules.length, 'rule')}
                    />{/if}
                  {#if agent.suggest_search}<Badge tone="attention" text="Too many tools" />{/if}
                </div>
                <p class="small muted">{costOf(agent)} · {lastCall(agent.last_call_at)}</p>
              </div>
              <Button href="#/clients/{agent.id}" aria-label="Manage {agent.name}">Manage</Button>
            </li>
          {:else}
            <li class="muted">Connect a client, and its agent appears here.</li>
          {/each}
        </ul>
      {/snippet}
    </Loaded>
  </Section>
</Page>

{#if connecting}<ConnectDialog client={connecting} onclose={() => (connecting = undefined)} />{/if}
{#if addingOther}<OtherClientDialog onclose={() => (addingOther = false)} />{/if}
