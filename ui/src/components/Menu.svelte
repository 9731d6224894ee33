<script lang="ts" module>
  export interface MenuItem {
    label: string;
    run: () => unknown;
    danger?: boolean;
  }
</script>

<script lang="ts">
  import { DropdownMenu } from 'bits-ui';
  import type { Component } from 'svelte';
  import { act } from '@/state';
  import Button from './Button.svelte';
  import { Ellipsis } from './icons';

  interface Props {
    label: string;
    items: (MenuItem | false)[];
    /** With an icon, the label is shown too. */
    icon?: Component;
  }

  let { label, items, icon }: Props = $props();
  let busy = $state(false);

  async function select({ run }: MenuItem) {
    busy = true;
    await act(run);
    busy = false;
  }
</script>

<DropdownMenu.Root>
  <DropdownMenu.Trigger>
    {#snippet child({ props })}
      {#if icon}
        <Button {...props} {icon} {busy}>{label}</Button>
      {:else}
        <Button {...props} look="quiet" icon={Ellipsis} {busy} aria-label={label} />
      {/if}
    {/snippet}
  </DropdownMenu.Trigger>
  <DropdownMenu.Portal to="main">
    <DropdownMenu.Content align="end" sideOffset={4} collisionPadding={8} preventScroll={false}>
      {#snippet child({ wrapperProps, props })}
        <div {...wrapperProps}>
          <div {...props} class="menu card" aria-label={label}>
            {#each items.filter((item) => item !== false) as item (item.label)}
              <DropdownMenu.Item onSelect={() => select(item)}>
                {#snippet child({ props })}
                  <div {...props} class={['item', item.danger && 'danger']}>{item.label}</div>
                {/snippet}
              </DropdownMenu.Item>
            {/each}
          </div>
        </div>
      {/snippet}
    </DropdownMenu.Content>
  </DropdownMenu.Portal>
</DropdownMenu.Root>

<style>
  .menu {
    z-index: 5;
    min-width: 11rem;
    padding: var(--space-1);
    outline: none;
    box-shadow: var(--shadow-float);
  }
  .item {
    padding: 0.375rem var(--space-3);
    border-radius: var(--radius);
    outline: none;
    cursor: pointer;
  }
  .item[data-highlighted] {
    background: var(--hover);
  }
  .danger {
    color: var(--bad);
  }
</style>
