<script lang="ts">
  import { untrack } from 'svelte';
  import { api, type Agent } from '@/api';
  import { Code, Form, Loaded, Section, TextField, wholeNumber } from '@/components';
  import { DEFAULT_WORKSPACE } from '@/lib/labels';
  import { Query, toast } from '@/state';
  import Keys from './Keys.svelte';

  let { agent }: { agent: Agent } = $props();

  const savedHold = $derived(String(agent.hold_seconds || ''));
  let hold = $state(untrack(() => savedHold));

  const name = $derived(agent.name);
  const snippet = new Query(() => api.clients.snippet(name));

  async function saveHold() {
    await api.agents.change(agent.id, { hold_seconds: wholeNumber('hold_seconds', hold) });
    toast.say('Saved.');
  }
</script>

<Loaded query={snippet}>
  {#snippet children({ json, url })}
    {#if agent.workspace === DEFAULT_WORKSPACE}
      <Section
        title="For a client that runs a command"
        lead="Paste this into its MCP settings. It needs no key."
      >
        <Code label="the snippet" text={json} />
      </Section>
    {/if}
    <Keys {agent} {url} />
  {/snippet}
</Loaded>

<Section title="Holding its calls">
  <div class="card padded">
    <Form verb="Save" disabled={hold === savedHold} submit={saveHold}>
      <TextField
        name="hold_seconds"
        kind="number"
        label="Longest hold, in seconds"
        placeholder="Automatic"
        hint="Keep it below the client’s own timeout, so that a call never runs after the client gave up."
        bind:value={hold}
      />
    </Form>
  </div>
</Section>
