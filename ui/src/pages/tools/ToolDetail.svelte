<script lang="ts">
  import { untrack } from 'svelte';
  import { api, type Tool } from '@/api';
  import { Code, Disclosure, Select } from '@/components';
  import { pretty } from '@/lib/json';
  import { DEFAULT_USER } from '@/lib/labels';
  import { reveal } from '@/lib/reveal';
  import { visible } from '@/lib/text';
  import Needs from '@/pages/waiting/Needs.svelte';
  import { live, Query } from '@/state';
  import ArgumentsForm from './ArgumentsForm.svelte';
  import { Run } from './run.svelte';
  import RunResult from './RunResult.svelte';
  import ToolHints from './ToolHints.svelte';

  let { tool }: { tool: Tool } = $props();

  let user = $state(DEFAULT_USER);

  const run = new Run();
  const serverId = $derived(tool.server_id);
  /** Whoever has a sign-in or a key of their own for this server. */
  const users = new Query(async () => {
    const id = serverId;
    const [{ connected_services }, { connections }] = await Promise.all([
      api.accounts.list(),
      api.connections.list(),
    ]);
    const workspace = untrack(() => live.server(id)?.workspace);
    const own = [
      ...connected_services.filter(({ servers }) => servers.includes(id)),
      ...connections.filter(({ server }) => server === id),
    ];
    return [
      ...new Set([DEFAULT_USER, ...own.flatMap((one) => (one.workspace === workspace && one.user) || [])]),
    ];
  }, 'configuration');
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
    <div class="row">
      <h3 class="grow">Try it</h3>
      {#if users.value && users.value.length > 1}
        <div>
          <Select
            aria-label="Account"
            choices={users.value.map((value) => ({ value, label: `As ${value}` }))}
            bind:value={user}
          />
        </div>
      {/if}
    </div>
    {#if tool.turned_off}
      <p class="muted">It is turned off, so no client sees it and nobody can call it.</p>
    {:else}
      <ArgumentsForm schema={tool.inputSchema} submit={(values) => run.start(tool, values, user)} />
    {/if}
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
