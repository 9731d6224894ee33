<!-- For a provider that registers no client by itself. The fields are the third step. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { Code } from '@/components';
  import { webLink } from '@/lib/text';

  interface Props {
    registerUrl?: string | null;
    advice?: string;
    redirectUri: string;
    children: Snippet;
  }

  let { registerUrl, advice, redirectUri, children }: Props = $props();
  const href = $derived(webLink(registerUrl ?? ''));
</script>

<ol class="stack">
  <li>
    <p>
      {#if href}
        <a {href} target="_blank">Register an app at {href.split('/')[2]}</a>.
      {:else}
        Register an OAuth app in the provider’s settings for developers.
      {/if}
      {advice}
    </p>
  </li>
  <li>
    <div class="stack tight">
      <p>Give the app this redirect address.</p>
      <Code label="the redirect address" text={redirectUri} />
    </div>
  </li>
  <li>
    <div class="stack tight">
      <p>Paste what the provider gives you.</p>
      <div class="columns">{@render children()}</div>
    </div>
  </li>
</ol>

<style>
  ol {
    counter-reset: step;
  }
  li {
    display: grid;
    grid-template-columns: 1.5rem minmax(0, 1fr);
    gap: var(--space-3);
    counter-increment: step;
  }
  li::before {
    content: counter(step);
    display: grid;
    place-items: center;
    height: 1.5rem;
    margin-top: -2px;
    border-radius: 50%;
    background: var(--accent-soft);
    color: var(--accent);
    font-size: var(--text-s);
    font-weight: 650;
  }
  .columns {
    grid-template-columns: repeat(auto-fit, minmax(10rem, 1fr));
  }
</style>
