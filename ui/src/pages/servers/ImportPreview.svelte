<script lang="ts">
  import { SvelteSet } from 'svelte/reactivity';
  import { api, type ImportInput, type ImportItem, type ImportOutcome, type ImportReport } from '@/api';
  import { Badge, Button, Empty, Form, Loaded, Notice, required, TextField } from '@/components';
  import { Import } from '@/components/icons';
  import { count, listOf } from '@/lib/format';
  import { addressOf, projectName, type Label } from '@/lib/labels';
  import { Query } from '@/state';

  let { source }: { source: ImportInput } = $props();
  let answers = $state<Record<string, string>>({});
  let result = $state.raw<ImportReport>();

  const OUTCOMES: Partial<Record<ImportOutcome, Label>> = {
    added: { text: 'Added', tone: 'good' },
    already_there: { text: 'Already here', tone: 'neutral' },
    needs_answers: { text: 'Needs a value', tone: 'attention' },
    failed: { text: 'Failed', tone: 'bad' },
  };

  const preview = new Query(() => api.servers.previewImport(source));
  const leftOut = new SvelteSet<string>();

  const canImport = ({ outcome }: ImportItem) =>
    !result && (outcome === 'new' || outcome === 'needs_answers');
  const report = $derived(result ?? preview.value);
  const chosen = $derived(report?.items.filter((item) => canImport(item) && !leftOut.has(item.name)) ?? []);
  const needed = $derived(
    report?.variables.filter(({ name }) => chosen.some(({ needs }) => needs.includes(name))) ?? [],
  );
  const added = $derived(result?.items.filter(({ outcome }) => outcome === 'added').length ?? 0);

  async function submit() {
    result = await api.servers.import({
      ...source,
      only: leftOut.size > 0 ? chosen.map(({ name }) => name) : undefined,
      answers: Object.fromEntries(
        needed.map(({ name }) => [name, required(`answers.${name}`, answers[name] ?? '')]),
      ),
    });
  }
</script>

{#snippet findings({ items, skipped, restored }: ImportReport)}
  {#if items.length > 0}
    <ul class="card items" aria-label="Servers found">
      {#each items as item, index (index)}
        {@const outcome = OUTCOMES[item.outcome]}
        <li>
          {#if !result}
            <input
              type="checkbox"
              aria-label="Import {item.name}"
              disabled={!canImport(item)}
              bind:checked={
                () => chosen.includes(item), (on) => (on ? leftOut.delete(item.name) : leftOut.add(item.name))
              }
            />
          {/if}
          <div class="grow">
            <p>
              <strong>{item.name}</strong>
              {#if item.server.project}<Badge text="in {projectName(item.server.project)}" />{/if}
              {#if item.server.is_enabled === false}<Badge text="Off" />{/if}
              {#if !source.text}<span class="small muted">from {listOf(item.found_in)}</span>{/if}
            </p>
            <p class="mono muted">{addressOf(item.server)}</p>
            {#if item.filled_from.length > 0}
              <p class="small">Uses {listOf(item.filled_from)} from this computer.</p>
            {/if}
            {#each [item.error, ...item.warnings].filter(Boolean) as note, index (index)}<p class="small">
                {note}
              </p>{/each}
          </div>
          {#if outcome}<Badge {...outcome} />{/if}
        </li>
      {/each}
    </ul>
  {:else if restored.length === 0}
    <Empty icon={Import} title="No servers found" text="You can add one by its address or command instead.">
      <Button href="#/servers/new">Add server</Button>
    </Empty>
  {/if}
  {#if !result && restored.length > 0}<p class="muted">It also brings {listOf(restored)}.</p>{/if}
  {#each skipped as { source, name, reason, is_error }, index (index)}
    {@const message = `Skipped ${name ? `${name} in ${source}` : source}.`}
    {#if is_error}<Notice {message} suggestion={reason} />{:else}<p class="small muted">
        {message}
        {reason}
      </p>{/if}
  {/each}
{/snippet}

{#if result}
  <Notice
    tone={added + result.restored.length > 0 ? 'good' : 'attention'}
    message="Imported {listOf([count(added, 'server'), ...result.restored])}."
    suggestion="Connect your clients next, and they will reach your servers through Holdgate."
  >
    {#snippet actions()}<Button look="primary" href="#/clients">Connect clients</Button>{/snippet}
  </Notice>
  {@render findings(result)}
{:else}
  <Loaded query={preview} text="Looking for servers…">
    {#snippet children(found)}
      {#if found.items.some(canImport) || found.restored.length > 0}
        <Form
          verb={chosen.length > 0 ? `Import ${count(chosen.length, 'server')}` : 'Import'}
          disabled={chosen.length === 0 && leftOut.size > 0}
          {submit}
        >
          {@render findings(found)}
          {#each needed as { name, description, secret } (name)}
            <TextField
              name="answers.{name}"
              label={name}
              hint={description}
              kind={secret ? 'secret' : 'text'}
              bind:value={answers[name]}
            />
          {/each}
        </Form>
      {:else}
        {@render findings(found)}
      {/if}
    {/snippet}
  </Loaded>
{/if}
