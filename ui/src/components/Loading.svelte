<script lang="ts">
  import Spinner from './Spinner.svelte';

  let { text = 'Loading…' }: { text?: string } = $props();
</script>

<p class="row muted" role="status"><Spinner />{text}</p>

<style>
  /* A quick answer shows no spinner at all. */
  p {
    justify-content: center;
    padding: var(--space-5);
    animation: appear 0s 0.25s backwards;
  }
</style>
