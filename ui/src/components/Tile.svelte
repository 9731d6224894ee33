<script lang="ts">
  import type { Component } from 'svelte';
  import type { Tone } from '@/lib/labels';

  let {
    name = '',
    icon: Icon,
    tone = 'neutral',
  }: { name?: string; icon?: Component; tone?: Tone } = $props();
</script>

<span data-tone={tone} aria-hidden="true">
  {#if Icon}<Icon />{:else}{name.match(/[\p{L}\p{N}]/u)?.[0].toUpperCase() ?? '·'}{/if}
</span>

<style>
  span {
    display: grid;
    flex: none;
    place-items: center;
    width: 2.125rem;
    height: 2.125rem;
    border-radius: 9px;
    background: var(--tone-soft);
    color: var(--tone);
    font-weight: 600;
  }
</style>
