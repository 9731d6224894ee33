<script lang="ts">
  import { api, type Server } from '@/api';
  import { Badge, Button, Loaded, Pager, Section } from '@/components';
  import { count } from '@/lib/format';
  import { visible } from '@/lib/text';
  import { Query, toast } from '@/state';
  import Diff from './Diff.svelte';

  let { server }: { server: Server } = $props();
  let offset = $state(0);

  const PAGE_SIZE = 20;
  const id = $derived(server.id);
  const list = new Query(() => api.servers.changes(id), 'servers', 'events');
  const settings = new Query(api.gateway.settings, 'configuration');

  async function approve() {
    await api.servers.approve(id, list.value?.digest);
    toast.say('Approved the changes.');
  }
</script>

<Section
  title="{count(server.changed_tools.length, 'tool')} changed"
  lead={settings.value?.on_tool_change === 'block'
    ? 'Your AI follows what a tool says. These are blocked until you approve them.'
    : 'Your AI follows what a tool says, so read what is new.'}
>
  {#snippet actions()}<Button look="primary" disabled={!list.value} action={approve}>
      Approve changes
    </Button>{/snippet}
  <Loaded query={list}>
    {#snippet children({ changes })}
      {#each changes.slice(offset, offset + PAGE_SIZE) as { name, is_new, diff }, index (offset + index)}
        <article class="card">
          <h3 class="row">
            <code>{visible(name)}</code><Badge tone="attention" text={is_new ? 'New' : 'Changed'} />
          </h3>
          <Diff lines={diff} />
        </article>
      {/each}
      <Pager bind:offset size={PAGE_SIZE} total={changes.length} />
    {/snippet}
  </Loaded>
</Section>

<style>
  h3 {
    padding: var(--space-2) var(--space-4);
    border-bottom: 1px solid var(--line);
  }
</style>
