<!-- A client with its agent, or either alone. -->
<script lang="ts">
  import { api, type Agent, type McpClient } from '@/api';
  import { Badge, Button, Status, Tile } from '@/components';
  import { count, fromNow } from '@/lib/format';
  import { DEFAULT_WORKSPACE } from '@/lib/labels';
  import { clientPicture } from '@/lib/marks';
  import { nowByMinute, toast } from '@/state';
  import { costOf } from './cost';

  let { client, agent, onconnect }: { client?: McpClient; agent?: Agent; onconnect: () => void } = $props();

  const title = $derived(client?.title ?? agent?.name ?? '');
  const use = $derived.by(() => {
    const time = agent?.last_call_at ?? client?.last_call_at;
    return [agent && costOf(agent), time ? `last call ${fromNow(time, nowByMinute())}` : 'no calls yet']
      .filter(Boolean)
      .join(' · ');
  });

  async function disconnect(id: string) {
    const { message } = await api.clients.disconnect(id);
    toast.say(`Disconnected ${title}.`, message);
  }
</script>

<li>
  <Tile
    name={title}
    image={client && clientPicture(client.id)}
    tone={client?.connected ? 'accent' : 'neutral'}
  />
  <div class="grow">
    <div class="row wrap">
      <strong>{title}</strong>
      {#if agent}
        {#if agent.workspace !== DEFAULT_WORKSPACE}<Badge text={agent.workspace} />{/if}
        {#if agent.tool_mode === 'search'}<Badge tone="accent" text="Search mode" />{/if}
        {#if agent.tool_rules.length > 0}<Badge text={count(agent.tool_rules.length, 'rule')} />{/if}
        {#if agent.suggest_search}<Badge tone="attention" text="Try search mode" />{/if}
      {/if}
    </div>
    <p class="small muted">
      {#if client?.problem}
        <Status tone="attention" text="Needs attention" /> · {client.problem.message}
        {client.problem.suggestion}
      {:else if client?.connected}
        <Status tone="good" text="Connected" /> · {use}
      {:else if client?.installed}
        Not connected
        {#if client.server_count > 0}
          · has <a href="#/servers/import">{count(client.server_count, 'server')} of its own</a>
        {/if}
      {:else}
        {use}
      {/if}
    </p>
  </div>
  {#if client?.connected}
    {@const { id } = client}
    <Button look="quiet" aria-label="Disconnect {title}" action={() => disconnect(id)}>Disconnect</Button>
  {/if}
  {#if client?.installed && (!client.connected || client.problem)}
    <Button aria-label="Connect {title}" onclick={onconnect}>Connect</Button>
  {/if}
  {#if agent}<Button href="#/clients/{agent.id}" aria-label="Manage {title}">Manage</Button>{/if}
</li>
