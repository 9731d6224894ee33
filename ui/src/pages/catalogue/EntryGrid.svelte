<script lang="ts">
  import type { CatalogueEntry } from '@/api';
  import { Badge, Tile } from '@/components';
  import { pictureOf } from '@/lib/marks';
  import { visible } from '@/lib/text';
  import { live } from '@/state';
  import { whatItTakes } from './labels';

  interface Props {
    entries: CatalogueEntry[];
    onpick: (entry: CatalogueEntry) => void;
  }

  let { entries, onpick }: Props = $props();

  const isAdded = ({ id }: CatalogueEntry) => live.servers.some(({ name }) => name === id);
</script>

<ul>
  {#each entries as entry (entry.id)}
    <li>
      <button class="card" onclick={() => onpick(entry)}>
        <Tile name={entry.title} image={pictureOf(entry.mark)} />
        <span class="text">
          <span class="row">
            <strong class="truncate">{visible(entry.title)}</strong>
            {#if isAdded(entry)}<Badge tone="good" text="Added" />{/if}
            {#if entry.deprecated}<Badge tone="attention" text="Deprecated" />{/if}
          </span>
          {#if entry.source === 'registry'}<span class="mono muted truncate">{visible(entry.id)}</span>{/if}
          <span class="small description">{visible(entry.description)}</span>
          <span class="small muted">{whatItTakes(entry)}</span>
        </span>
      </button>
    </li>
  {/each}
</ul>

<style>
  ul {
    display: grid;
    grid-template-columns: repeat(auto-fill, minmax(14.5rem, 1fr));
    gap: var(--space-3);
  }
  button.card {
    display: flex;
    align-items: flex-start;
    gap: var(--space-3);
    width: 100%;
    height: 100%;
    padding: var(--space-3);
    text-align: left;
  }
  button:hover {
    border-color: var(--accent);
  }
  .text {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    flex: 1;
  }
  .description {
    max-height: 2lh;
    overflow: hidden;
  }
</style>
