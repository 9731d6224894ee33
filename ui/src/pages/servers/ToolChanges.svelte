<script lang="ts">
  import { api, type Server } from '@/api';
  import { Badge, Button, Loaded, Pager, Section } from '@/components';
  import { count } from '@/lib/format';
  import { visible } from '@/lib/text';
  import { Query, toast } from '@/state';

  let { server }: { server: Server } = $props();
  let offset = $state(0);

  const PAGE_SIZE = 20;
  const id = $derived(server.id);
  const list = new Query(() => api.servers.changes(id), 'servers', 'events');
  const settings = new Query(api.gateway.settings, 'configuration');

  async function approve() {
    await api.servers.approve(id);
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
      {#each changes.slice(offset, offset + PAGE_SIZE) as { name, is_new, diff } (name)}
        <article class="card">
          <h3 class="row">
            <code>{visible(name)}</code><Badge tone="attention" text={is_new ? 'New' : 'Changed'} />
          </h3>
          <div class="mono prose">
            {#each diff as { kind, text }, index (index)}
              {#if kind === 'added'}
                <ins data-tone="good">{text}</ins>
              {:else if kind === 'removed'}
                <del data-tone="bad">{text}</del>
              {:else}
                <span class="muted">{text}</span>
              {/if}
            {/each}
          </div>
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
  div {
    display: grid;
    padding: var(--space-2) 0;
  }
  div > * {
    position: relative;
    padding: 1px var(--space-4) 1px var(--space-6);
    background: var(--tone-soft);
    text-decoration: none;
  }
  div > ::before {
    position: absolute;
    left: var(--space-4);
    color: var(--tone);
  }
  ins::before {
    content: '+';
  }
  del::before {
    content: '−';
  }
</style>
