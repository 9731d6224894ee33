<script lang="ts">
  import type { Component } from 'svelte';
  import type { Tone } from '@/lib/labels';

  let {
    name = '',
    icon: Icon,
    image,
    tone = 'neutral',
  }: { name?: string; icon?: Component; image?: string; tone?: Tone } = $props();
  let broken = $state<string>();

  const shown = $derived(image === broken ? undefined : image);
</script>

<span class={[shown && 'picture']} data-tone={tone} aria-hidden="true">
  {#if shown}<img src={shown} alt="" onerror={() => (broken = image)} />{:else if Icon}<Icon />{:else}{name
      .match(/[\p{L}\p{N}]/u)?.[0]
      .toUpperCase() ?? '·'}{/if}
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
  /* Logos are drawn for white, in either theme. */
  .picture {
    background: #fff;
    box-shadow: inset 0 0 0 1px rgb(0 0 0 / 10%);
  }
  img {
    width: 1.375rem;
    height: 1.375rem;
    object-fit: contain;
  }
</style>
