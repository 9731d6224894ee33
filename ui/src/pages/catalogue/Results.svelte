<script lang="ts">
  import { api, type CatalogueEntry } from '@/api';
  import { Button, Loaded, Loading, Notice, Section } from '@/components';
  import { Search } from '@/components/icons';
  import { Query, restarting } from '@/state';
  import AddEntryDialog from './AddEntryDialog.svelte';
  import EntryGrid from './EntryGrid.svelte';

  let { words, oncommand }: { words: string; oncommand: () => void } = $props();
  let picked = $state.raw<CatalogueEntry>();

  const builtIn = new Query(() => api.catalogue.search(words));
  /** What is typed goes to the registry only at a click, and each search needs its own. */
  let registry = $derived(restarting<ReturnType<typeof api.catalogue.search> | undefined>(undefined, words));

  const onpick = (entry: CatalogueEntry) => (picked = entry);
</script>

{#snippet group(title: string, entries: CatalogueEntry[], lead?: string)}
  {#if entries.length > 0}<Section {title} {lead}><EntryGrid {entries} {onpick} /></Section>{/if}
{/snippet}

{#snippet ask(label: string)}
  <Button icon={Search} onclick={() => (registry = api.catalogue.search(words, true))}>{label}</Button>
{/snippet}

<Loaded query={builtIn}>
  {#snippet children({ entries })}
    {#if words}
      {@render group('Matches', entries)}
      {#if entries.length === 0}<p class="muted">Nothing in the built-in list matches.</p>{/if}
    {:else}
      {@render group(
        'On the web',
        entries.filter(({ url }) => url),
      )}
      {@render group(
        'On this computer',
        entries.filter(({ url }) => !url),
      )}
    {/if}
  {/snippet}
</Loaded>

{#if registry}
  {#await registry}
    <Loading text="Asking the registry…" />
  {:then { entries, warnings }}
    {@const found = entries.filter(({ source }) => source === 'registry')}
    {#each warnings as message, index (index)}<Notice {message} />{/each}
    {@render group('From the registry', found, 'Anyone can publish there, and nobody checks their code.')}
    {#if found.length === 0}
      <div class="row">
        {#if warnings.length > 0}{@render ask('Try again')}{:else}<p class="muted">
            The registry has no such name.
          </p>{/if}
      </div>
    {/if}
  {:catch}
    <div class="row">{@render ask('Try again')}</div>
  {/await}
{:else if words}
  <div class="row wrap">
    {@render ask('Search the MCP registry')}
    <Button look="quiet" onclick={oncommand}>Use it as a command</Button>
  </div>
{/if}

{#if picked}<AddEntryDialog entry={picked} onclose={() => (picked = undefined)} />{/if}
