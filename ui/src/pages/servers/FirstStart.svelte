<!-- The clients on this computer with their servers, and the one button that moves them to Holdgate. -->
<script lang="ts">
  import { SvelteSet } from 'svelte/reactivity';
  import type { ImportItem, McpClient } from '@/api';
  import { Badge, Button, Form, Section, Tile } from '@/components';
  import { count } from '@/lib/format';
  import { clientPicture } from '@/lib/marks';
  import { visible } from '@/lib/text';
  import { moveIn } from './move.svelte';

  let { clients, items }: { clients: McpClient[]; items: ImportItem[] } = $props();

  const MOST_SHOWN = 12;
  const leftOut = new SvelteSet<string>();

  const itemsOf = ({ title }: McpClient) => items.filter(({ found_in }) => found_in.includes(title));
  const chosen = $derived(clients.filter(({ id, problem }) => !problem && !leftOut.has(id)));
  const affected = $derived([...new Set(chosen.flatMap(itemsOf))]);
  const coming = $derived(affected.filter(({ outcome }) => outcome === 'new'));
  const notes = $derived(
    affected.flatMap(({ name, needs, error, warnings }) =>
      [
        needs.length > 0 && `It stays in its client until it has a value for ${needs.join(', ')}.`,
        error,
        ...warnings,
      ]
        .filter(Boolean)
        .map((note) => ({ name, note: String(note) })),
    ),
  );
  const verb = $derived.by(() => {
    const connect = `onnect ${count(chosen.length, 'client')}`;
    return coming.length > 0 ? `Import ${count(coming.length, 'server')} and c${connect}` : `C${connect}`;
  });
</script>

<Section
  title="Found on this computer"
  lead="Holdgate takes over their servers, and gives each client all of them through one entry. You can undo it."
>
  <Form {verb} disabled={chosen.length === 0} submit={() => moveIn(chosen)}>
    <ul class="card items" aria-label="Clients found">
      {#each clients as client (client.id)}
        {@const own = itemsOf(client)}
        <li>
          <input
            type="checkbox"
            aria-label={client.title}
            disabled={Boolean(client.problem)}
            bind:checked={
              () => chosen.includes(client), (on) => (on ? leftOut.delete(client.id) : leftOut.add(client.id))
            }
          />
          <Tile name={client.title} image={clientPicture(client.id)} />
          <div class="grow stack tight">
            <strong>{client.title}</strong>
            {#if client.problem}
              <p class="small muted">{client.problem.message}</p>
            {:else if own.length > 0}
              <div class="row wrap">
                {#each own.slice(0, MOST_SHOWN) as { name, outcome, server }, index (index)}
                  <Badge
                    text={visible(name) + (server.is_enabled === false ? ' (off)' : '')}
                    tone={outcome !== 'new'
                      ? 'attention'
                      : server.is_enabled === false
                        ? 'neutral'
                        : 'accent'}
                  />
                {/each}
                {#if own.length > MOST_SHOWN}<span class="small muted">
                    and {own.length - MOST_SHOWN} more
                  </span>{/if}
              </div>
            {:else}
              <p class="small muted">No servers of its own</p>
            {/if}
          </div>
        </li>
      {/each}
    </ul>
    {#if notes.length > 0}
      <ul class="small muted" aria-label="Notes">
        {#each notes as { name, note }, index (index)}<li>
            <strong>{visible(name)}</strong>: {visible(note)}
          </li>{/each}
      </ul>
    {/if}
    {#snippet actions()}<Button href="#/servers/import">Choose servers</Button>{/snippet}
  </Form>
</Section>

<style>
  .grow.stack {
    gap: var(--space-1);
  }
  .row.wrap {
    gap: var(--space-1);
  }
</style>
