<script lang="ts">
  import { Search } from './icons';
  import Spinner from './Spinner.svelte';

  let {
    value = $bindable(),
    label,
    busy = false,
  }: { value: string; label: string; busy?: boolean } = $props();
</script>

<div class="grow">
  <span><Search /></span>
  {#if busy && value}<span class="busy"><Spinner /></span>{/if}
  <input type="search" bind:value aria-label={label} placeholder={label} spellcheck="false" />
</div>

<style>
  div {
    position: relative;
    min-width: 9rem;
  }
  span {
    position: absolute;
    inset: 0 auto 0 0.625rem;
    display: flex;
    align-items: center;
    color: var(--muted);
    pointer-events: none;
  }
  .busy {
    inset: 0 2rem 0 auto;
    animation: appear 0s 0.25s backwards;
  }
  div input {
    padding-left: 2rem;
    appearance: none;
  }
</style>
