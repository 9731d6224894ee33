<!-- The chosen tab is the address's `tab`, so that it can be linked to. -->
<script lang="ts" generics="Tab extends string">
  import { Tabs } from 'bits-ui';
  import type { Snippet } from 'svelte';
  import { router } from '@/state';

  let { tabs, children }: { tabs: Record<Tab, string>; children: Snippet<[Tab]> } = $props();

  const names = $derived(Object.keys(tabs) as Tab[]);
  const current = $derived(names.find((name) => name === router.param('tab')) ?? names[0]);
</script>

<Tabs.Root bind:value={() => current ?? '', (tab) => router.setParam('tab', tab)}>
  <Tabs.List>
    {#snippet child({ props })}
      <div {...props} class="list">
        {#each names as name (name)}
          <Tabs.Trigger value={name}>
            {#snippet child({ props })}<button {...props}>{tabs[name]}</button>{/snippet}
          </Tabs.Trigger>
        {/each}
      </div>
    {/snippet}
  </Tabs.List>
  {#each names as name (name)}
    <Tabs.Content value={name} tabindex={-1}>
      {#if name === current}<div class="panel stack">{@render children(name)}</div>{/if}
    </Tabs.Content>
  {/each}
</Tabs.Root>

<style>
  .list {
    display: flex;
    gap: var(--space-5);
    margin-top: calc(-1 * var(--space-2));
    border-bottom: 1px solid var(--line);
  }
  button {
    margin-bottom: -1px;
    padding: var(--space-2) 0;
    border-bottom: 2px solid transparent;
    color: var(--muted);
    font-weight: 500;
  }
  button:hover {
    color: var(--text);
  }
  button[aria-selected='true'] {
    border-color: var(--accent);
    color: var(--text);
  }
  .panel {
    gap: var(--space-5);
    padding-top: var(--space-5);
  }
</style>
