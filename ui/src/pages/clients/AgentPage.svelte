<script lang="ts">
  import { api, type Agent } from '@/api';
  import { Loaded, Menu, Page, Tabs } from '@/components';
  import NotFound from '@/pages/NotFound.svelte';
  import { confirm, Query, router } from '@/state';
  import AgentConnect from './AgentConnect.svelte';
  import AgentServers from './AgentServers.svelte';
  import { costOf } from './cost';
  import Rules from './Rules.svelte';
  import RuleVerdicts from './RuleVerdicts.svelte';
  import ToolMode from './ToolMode.svelte';

  let { id }: { id: number } = $props();

  const list = new Query(api.agents.list, 'configuration', 'servers');

  const askToRemove = ({ name }: Agent) =>
    confirm({
      title: `Remove ${name}?`,
      consequence:
        'Its rules are deleted and its keys stop working. A client that is still connected starts afresh, with all servers.',
      verb: 'Remove',
      async run() {
        await api.agents.remove(id);
        router.replace('/clients');
      },
    });
</script>

<Loaded query={list}>
  {#snippet children({ agents })}
    {@const agent = agents.find((one) => one.id === id)}
    {#if agent}
      <Page
        title={agent.name}
        lead="Is offered {costOf(agent)}."
        back={{ href: '#/clients', label: 'Clients' }}
      >
        {#snippet actions()}
          <Menu
            label="More for {agent.name}"
            items={[{ label: 'Remove…', danger: true, run: () => askToRemove(agent) }]}
          />
        {/snippet}
        <Tabs tabs={{ tools: 'Tools and rules', servers: 'Servers', connect: 'Connection and keys' }}>
          {#snippet children(tab)}
            {#if tab === 'tools'}
              <ToolMode {agent} />
              <Rules {agent} />
              <RuleVerdicts {agent} />
            {:else if tab === 'servers'}
              <AgentServers {agent} />
            {:else}
              <AgentConnect {agent} />
            {/if}
          {/snippet}
        </Tabs>
      </Page>
    {:else}
      <NotFound />
    {/if}
  {/snippet}
</Loaded>
