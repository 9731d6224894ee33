<script lang="ts">
  import type { Component } from 'svelte';
  import type { HTMLButtonAttributes } from 'svelte/elements';
  import { act } from '@/state';
  import Spinner from './Spinner.svelte';

  interface Props extends HTMLButtonAttributes {
    look?: 'plain' | 'primary' | 'quiet' | 'danger';
    icon?: Component;
    href?: string;
    busy?: boolean;
    /** Work for the gateway. The button is busy meanwhile, and a failure is shown. */
    action?: () => unknown;
  }

  let {
    look = 'plain',
    icon: Icon,
    href,
    busy = false,
    action,
    onclick,
    children,
    ...rest
  }: Props = $props();
  let acting = $state(false);

  const click: Props['onclick'] = async (event) => {
    // The second click of a double click would land on whatever took this button's place.
    if (busy || acting || (action && event.detail > 1)) return event.preventDefault();
    if (!action) return onclick?.(event);
    acting = true;
    await act(action);
    acting = false;
  };
</script>

{#snippet face()}
  {#if busy || acting}<Spinner />{:else if Icon}<Icon />{/if}
  {@render children?.()}
{/snippet}

{#if href}
  <a
    class="button {look}"
    {href}
    target={href.startsWith('#') ? undefined : '_blank'}
    aria-label={rest['aria-label']}
  >
    {@render face()}
  </a>
{:else}
  <button
    type="button"
    title={children ? undefined : rest['aria-label']}
    {...rest}
    class={['button', look, !children && 'square']}
    aria-disabled={busy || acting || undefined}
    onclick={click}
  >
    {@render face()}
  </button>
{/if}

<style>
  .button {
    position: relative;
    display: inline-flex;
    flex: none;
    align-items: center;
    justify-content: center;
    gap: 0.375rem;
    height: var(--control);
    padding: 0 var(--space-3);
    border: 1px solid transparent;
    border-radius: var(--radius);
    color: var(--text);
    font-weight: 500;
    text-decoration: none;
    white-space: nowrap;
  }
  .square {
    width: var(--control);
    padding: 0;
  }
  .plain {
    border-color: var(--line-strong);
    background: var(--surface);
    box-shadow: var(--shadow);
  }
  .quiet {
    color: var(--muted);
  }
  .button:hover:not(:disabled) {
    background: var(--hover);
  }
  .primary {
    background: var(--accent);
    color: var(--on-accent);
  }
  .primary:hover:not(:disabled) {
    background: var(--accent-hover);
  }
  .danger,
  .danger:hover:not(:disabled) {
    background: var(--bad);
    color: var(--page);
  }
  .button:disabled {
    cursor: default;
    opacity: 0.45;
  }
</style>
