<script lang="ts">
  import type { Snippet } from 'svelte';

  interface Props {
    title: string;
    lead?: string;
    actions?: Snippet;
    children: Snippet;
  }

  let { title, lead, actions, children }: Props = $props();
  const id = $props.id();
</script>

<section class="stack" aria-labelledby={id}>
  <div class="row heading">
    <div class="grow">
      <h2 {id}>{title}</h2>
      {#if lead}<p class="muted">{lead}</p>{/if}
    </div>
    {@render actions?.()}
  </div>
  {@render children()}
</section>

<style>
  section {
    gap: var(--space-3);
  }
  .heading {
    align-items: flex-end;
  }
</style>
