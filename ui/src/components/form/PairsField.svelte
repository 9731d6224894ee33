<script lang="ts">
  import { tick } from 'svelte';
  import Button from '../Button.svelte';
  import { Plus, X } from '../icons';
  import Field, { type FieldProps } from './Field.svelte';
  import type { Pair } from './pairs';

  let { pairs = $bindable(), noun, ...field }: FieldProps & { pairs: Pair[]; noun: string } = $props();
  let list = $state<HTMLElement>();

  async function add() {
    pairs.push({ name: '', value: '' });
    await tick();
    [...(list?.querySelectorAll('input') ?? [])].at(-2)?.focus();
  }
</script>

<Field {...field}>
  {#snippet children({ id, ...marks })}
    <div {id} class="stack tight" bind:this={list}>
      {#each pairs as pair, index (pair)}
        {@const which = `${noun} ${index + 1}`}
        <div class="row">
          <input
            class="mono"
            bind:value={pair.name}
            aria-label="Name of {which}"
            placeholder="Name"
            spellcheck="false"
            {...marks}
          />
          <input
            class="mono"
            bind:value={pair.value}
            aria-label="Value of {which}"
            placeholder="Value"
            spellcheck="false"
            autocomplete="off"
          />
          <Button look="quiet" icon={X} aria-label="Remove {which}" onclick={() => pairs.splice(index, 1)} />
        </div>
      {/each}
      <div><Button icon={Plus} onclick={add}>Add {noun}</Button></div>
    </div>
  {/snippet}
</Field>
