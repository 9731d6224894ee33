<script lang="ts">
  import { api, type Agent } from '@/api';
  import { SwitchItem } from '@/components';
  import { count } from '@/lib/format';
  import { live } from '@/state';

  let { agent }: { agent: Agent } = $props();

  // Each switch builds on the one before, even if that has not been answered yet.
  let chosen = $derived(agent.mcp_servers);
  const servers = $derived(
    live.servers.filter(({ workspace, is_featured }) => workspace === agent.workspace || is_featured),
  );

  const setAll = (on: boolean) =>
    api.agents.change(agent.id, on ? { all_servers: true } : { mcp_servers: chosen });

  function setOne(id: number, on: boolean) {
    chosen = on ? [...chosen, id] : chosen.filter((other) => other !== id);
    return api.agents.change(agent.id, { mcp_servers: chosen });
  }
</script>

<ul class="card items">
  <SwitchItem
    label="All servers"
    hint="Those that you add later too. Turn this off to choose."
    on={agent.all_servers}
    set={setAll}
  />
</ul>
{#if !agent.all_servers}
  <ul class="card items">
    {#each servers as { id, name, tool_count } (id)}
      <SwitchItem
        label={name}
        hint={count(tool_count, 'tool')}
        on={chosen.includes(id)}
        set={(on) => setOne(id, on)}
      />
    {:else}
      <li class="muted">There are no servers to choose from.</li>
    {/each}
  </ul>
{/if}
