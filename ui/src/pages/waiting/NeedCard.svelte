<!-- One thing that waits for the person: what it is, the calls behind it, and what they can do. -->
<script lang="ts">
  import type { Component, Snippet } from 'svelte';
  import { Tile } from '@/components';

  interface Props {
    icon: Component;
    title: string;
    /** No call waits, so it can wait too. */
    quiet?: boolean;
    lead: Snippet;
    children: Snippet;
  }

  let { icon, title, quiet = false, lead, children }: Props = $props();
</script>

<article class={['card padded', !quiet && 'urgent']} aria-label={title}>
  <Tile {icon} tone={quiet ? 'neutral' : 'attention'} />
  <div class="stack grow">
    <div>
      <h3>{title}</h3>
      <p class="muted">{@render lead()}</p>
    </div>
    {@render children()}
  </div>
</article>

<style>
  article {
    display: flex;
    gap: var(--space-3);
  }
  .urgent {
    border-color: var(--attention-mark);
  }
  .stack {
    gap: var(--space-3);
  }
  h3 {
    font-size: 0.9375rem;
  }
  p :global(strong) {
    color: var(--text);
    font-weight: 500;
  }
</style>
