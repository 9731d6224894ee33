<script lang="ts">
  import Field, { type FieldProps } from './Field.svelte';

  interface Props extends FieldProps {
    value: string | undefined;
    kind?: 'text' | 'code' | 'secret' | 'number';
    placeholder?: string;
    /** Makes it a field of several lines. */
    rows?: number;
  }

  let { value = $bindable(), kind = 'text', placeholder, rows, ...field }: Props = $props();

  const shared = $derived({
    placeholder,
    class: kind === 'code' ? 'mono' : undefined,
    spellcheck: false,
    autocomplete: 'off' as const,
    autocapitalize: 'off' as const,
  });
</script>

<Field {...field}>
  {#snippet children(control)}
    {#if rows}
      <textarea bind:value {rows} {...shared} {...control}></textarea>
    {:else}
      <input
        bind:value
        type={kind === 'secret' ? 'password' : 'text'}
        inputmode={kind === 'number' ? 'decimal' : undefined}
        {...shared}
        {...control}
      />
    {/if}
  {/snippet}
</Field>
