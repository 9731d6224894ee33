<script lang="ts">
  import type { Component, Snippet } from 'svelte';
  import Tile from './Tile.svelte';

  interface Props {
    icon: Component;
    title: string;
    text?: string;
    children?: Snippet;
  }

  let { icon, title, text, children }: Props = $props();
</script>

<div class="card stack tight empty">
  <Tile {icon} />
  <strong>{title}</strong>
  {#if text}<p class="muted">{text}</p>{/if}
  {#if children}<div class="row actions">{@render children()}</div>{/if}
</div>

<style>
  .empty {
    align-items: center;
    padding: var(--space-6) var(--space-4);
    text-align: center;
  }
  p {
    max-width: 26rem;
  }
  .actions {
    margin-top: var(--space-2);
  }
</style>
