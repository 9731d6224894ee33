<script lang="ts">
  import { visible } from '@/lib/text';
  import CopyButton from './CopyButton.svelte';

  let { text, label }: { text: string; label: string } = $props();

  /** A result may be many megabytes, which would freeze the page. */
  const MOST_SHOWN = 200_000;
</script>

<div>
  <!-- svelte-ignore a11y_no_noninteractive_tabindex (it scrolls, so the keyboard must reach it) -->
  <pre class="prose" tabindex="0" role="group" aria-label={label}>{visible(text.slice(0, MOST_SHOWN))}</pre>
  <span><CopyButton compact {text} label="Copy {label}" /></span>
  {#if text.length > MOST_SHOWN}
    <p class="small" data-tone="attention">This is only the start. Copy it to see all of it.</p>
  {/if}
</div>

<style>
  div {
    position: relative;
  }
  pre {
    min-height: 2.5rem;
    max-height: 20rem;
    padding: 0.625rem 2.75rem 0.625rem var(--space-3);
    overflow-y: auto;
    border: 1px solid var(--line);
    border-radius: var(--radius);
    background: var(--sunken);
    line-height: 1.5;
  }
  span {
    position: absolute;
    top: var(--space-1);
    right: var(--space-1);
  }
  p {
    margin-top: var(--space-1);
    color: var(--tone);
  }
</style>
