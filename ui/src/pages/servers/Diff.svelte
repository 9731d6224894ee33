<script lang="ts">
  import type { DiffLine } from '@/api';
  import { count } from '@/lib/format';

  let { lines }: { lines: DiffLine[] } = $props();
  let unfolded = $state(false);

  const CONTEXT = 3;
  const isNearChange = (index: number) =>
    lines.slice(Math.max(0, index - CONTEXT), index + CONTEXT + 1).some(({ kind }) => kind !== 'same');

  /** A number stands for that many unchanged lines, folded away. */
  const rows = $derived.by(() => {
    const rows: (DiffLine | number)[] = [];
    for (const [index, line] of lines.entries()) {
      const last = rows.at(-1);
      if (unfolded || isNearChange(index)) rows.push(line);
      else if (typeof last === 'number') rows[rows.length - 1] = last + 1;
      else rows.push(1);
    }
    return rows;
  });
</script>

<div class="mono prose">
  {#each rows as row, index (index)}
    {#if typeof row === 'number'}
      <button onclick={() => (unfolded = true)}>Show {count(row, 'unchanged line')}</button>
    {:else if row.kind === 'added'}
      <ins data-tone="good">{row.text}</ins>
    {:else if row.kind === 'removed'}
      <del data-tone="bad">{row.text}</del>
    {:else}
      <span class="muted">{row.text}</span>
    {/if}
  {/each}
</div>

<style>
  div {
    display: grid;
    padding: var(--space-2) 0;
  }
  div > * {
    position: relative;
    padding: 1px var(--space-4) 1px var(--space-6);
    background: var(--tone-soft);
    text-decoration: none;
  }
  div > ::before {
    position: absolute;
    left: var(--space-4);
    color: var(--tone);
  }
  ins::before {
    content: '+';
  }
  del::before {
    content: '−';
  }
  button {
    min-height: 1.5rem;
    color: var(--accent);
    font-family: var(--font);
    text-align: left;
  }
</style>
