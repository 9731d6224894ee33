<script lang="ts">
  import { Search } from './icons';

  let { value = $bindable(), label }: { value: string; label: string } = $props();
</script>

<div class="grow">
  <span><Search /></span>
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
  div input {
    padding-left: 2rem;
    appearance: none;
  }
</style>
