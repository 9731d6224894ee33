<script lang="ts">
  import type { Tool } from '@/api';
  import { Code, Disclosure } from '@/components';
  import { pretty } from '@/lib/json';
  import { reveal } from '@/lib/reveal';
  import { visible } from '@/lib/text';
  import Needs from '@/pages/waiting/Needs.svelte';
  import { live } from '@/state';
  import ArgumentsForm from './ArgumentsForm.svelte';
  import { Run } from './run.svelte';
  import RunResult from './RunResult.svelte';
  import ToolHints from './ToolHints.svelte';

  let { tool }: { tool: Tool } = $props();

  const run = new Run();
  const isHeld = $derived(
    Boolean(run.progress?.held) && live.heldCalls.some(({ server_id }) => server_id === tool.server_id),
  );
  $effect(() => () => run.stop());
</script>

<section class="card padded stack" aria-label="Tool {tool.name}">
  <div class="stack tight">
    <div class="row wrap">
      <h2>{visible(tool.name)}</h2>
      <ToolHints {tool} />
    </div>
    <p class="small muted">
      From <a href="#/servers/{tool.server_id}">{tool.server_name}</a>. Clients call it
      <code>{tool.public_name}</code>.
    </p>
    {#if tool.description}<p class="prose">{visible(tool.description)}</p>{/if}
    <Disclosure title="Input schema"><Code label="the schema" text={pretty(tool.inputSchema)} /></Disclosure>
  </div>
  <div class="stack try">
    <h3>Try it</h3>
    <ArgumentsForm schema={tool.inputSchema} submit={(values) => run.start(tool, values)} />
    <RunResult {run} />
  </div>
</section>
{#if isHeld}<div class="stack" {@attach reveal}><Needs serverId={tool.server_id} /></div>{/if}

<style>
  .try {
    padding-top: var(--space-4);
    border-top: 1px solid var(--line);
  }
</style>
