<script lang="ts">
  import type { Snippet } from 'svelte';
  import icon from '../../../icons/icon.svg';

  let { title, children }: { title: string; children: Snippet } = $props();
</script>

<main class="stack">
  <img src={icon} alt="" width="56" height="56" />
  <h1>{title}</h1>
  <div class="muted">{@render children()}</div>
</main>

<style>
  main {
    align-items: center;
    justify-content: center;
    height: 90%;
    padding: var(--space-5);
    text-align: center;
  }
</style>
