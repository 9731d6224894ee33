<script lang="ts" generics="T">
  import type { Snippet } from 'svelte';
  import { live, type Query } from '@/state';
  import Button from './Button.svelte';
  import FailureNotice from './FailureNotice.svelte';
  import Loading from './Loading.svelte';

  let { query, text, children }: { query: Query<T>; text?: string; children: Snippet<[T]> } = $props();
</script>

{#if query.failure && !live.offline}
  <FailureNotice failure={query.failure}>
    {#snippet actions()}<Button onclick={query.reload}>Try again</Button>{/snippet}
  </FailureNotice>
{/if}
{#if query.value !== undefined}
  {@render children(query.value)}
{:else if !query.failure}
  <Loading {text} />
{/if}
