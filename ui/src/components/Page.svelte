<script lang="ts">
  import type { Snippet } from 'svelte';
  import { ArrowLeft } from './icons';

  interface Props {
    title: string;
    lead?: string;
    back?: { href: string; label: string };
    icon?: Snippet;
    beside?: Snippet;
    actions?: Snippet;
    children: Snippet;
  }

  let { title, lead, back, icon, beside, actions, children }: Props = $props();
</script>

<svelte:head><title>{title} · Holdgate</title></svelte:head>

<div class="page">
  <header>
    {#if back}<a class="row small" href={back.href}><ArrowLeft />{back.label}</a>{/if}
    <div class="row wrap">
      <div class="row title">
        {@render icon?.()}
        <h1>{title}</h1>
        {@render beside?.()}
      </div>
      {#if actions}<div class="row">{@render actions()}</div>{/if}
    </div>
    {#if lead}<p class="muted">{lead}</p>{/if}
  </header>
  {@render children()}
</div>

<style>
  .page {
    display: flex;
    flex-direction: column;
    gap: var(--space-5);
  }
  .title {
    flex: 1 1 10rem;
    gap: var(--space-3);
    min-height: var(--control);
  }
  a {
    gap: var(--space-1);
    width: fit-content;
    margin-bottom: var(--space-1);
    color: var(--muted);
    text-decoration: none;
  }
  a:hover {
    color: var(--text);
  }
  p {
    margin-top: 2px;
  }
</style>
