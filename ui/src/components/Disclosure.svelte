<script lang="ts">
  import type { Snippet } from 'svelte';
  import { ChevronRight } from './icons';

  let { title, open = false, children }: { title: string; open?: boolean; children: Snippet } = $props();
</script>

<details {open}>
  <summary class="row"><span><ChevronRight /></span>{title}</summary>
  <div class="stack">{@render children()}</div>
</details>

<style>
  summary {
    gap: var(--space-1);
    width: fit-content;
    min-height: 1.5rem;
    border-radius: var(--radius);
    font-weight: 500;
    cursor: pointer;
    list-style: none;
  }
  summary::-webkit-details-marker {
    display: none;
  }
  span {
    display: flex;
    color: var(--muted);
  }
  [open] > summary span {
    rotate: 90deg;
  }
  div {
    padding: var(--space-3) 0 var(--space-1);
  }
</style>
