<script lang="ts">
  import { Button, Code, Disclosure, Status } from '@/components';
  import { isObject, pretty, type JsonObject } from '@/lib/json';
  import { HELD_FOR } from '@/lib/labels';
  import { visible } from '@/lib/text';
  import type { Run } from './run.svelte';

  let { run }: { run: Run } = $props();

  const { progress, result } = $derived(run);
  const parts = $derived(Array.isArray(result?.content) ? result.content.filter(isObject) : []);
  const doing = $derived(
    progress?.held ? `Held for your ${HELD_FOR[progress.held]}…` : visible(progress?.message ?? 'Running…'),
  );

  const imageOf = ({ type, mimeType, data }: JsonObject) =>
    type === 'image' &&
    /^image\/(png|jpeg|gif|webp)$/.test(String(mimeType)) &&
    `data:${mimeType};base64,${data}`;
</script>

<div class="stack tight run" aria-live="polite">
  {#if run.running}
    <div class="row">
      <span class="grow muted">{doing}</span>
      <Button onclick={() => run.stop()}>Stop</Button>
    </div>
    {#if progress?.total && !progress.held}
      <progress aria-label="Progress" value={progress.progress} max={progress.total}></progress>
    {/if}
  {:else if result}
    <p>
      <Status
        tone={result.isError ? 'bad' : 'good'}
        text={result.isError ? 'The tool reported an error' : 'Done'}
      />
    </p>
    {#each parts as part, index (index)}
      {@const src = imageOf(part)}
      {#if src}
        <img {src} alt="Returned by the tool" />
      {:else}
        <Code label="the result" text={typeof part.text === 'string' ? part.text : pretty(part)} />
      {/if}
    {/each}
    <Disclosure title="The whole reply" open={parts.length === 0}>
      <Code label="the reply" text={pretty(result)} />
    </Disclosure>
  {/if}
</div>

<style>
  .run:not(:has(*)) {
    margin-top: calc(-1 * var(--space-4));
  }
  progress {
    width: 100%;
    height: 0.375rem;
    overflow: hidden;
    border: 0;
    border-radius: 1rem;
    appearance: none;
    background: var(--hover);
  }
  ::-webkit-progress-bar {
    background: none;
  }
  ::-webkit-progress-value {
    background: var(--accent);
  }
  ::-moz-progress-bar {
    background: var(--accent);
  }
  img {
    align-self: flex-start;
    max-width: 100%;
    border-radius: var(--radius);
  }
</style>
