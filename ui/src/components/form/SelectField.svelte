<script lang="ts" generics="Value extends string | number">
  import Select, { type Choice } from '../Select.svelte';
  import Field, { type FieldProps } from './Field.svelte';

  let {
    value = $bindable(),
    choices,
    ...field
  }: FieldProps & { value: Value; choices: Choice<Value>[] } = $props();
</script>

<Field {...field}>
  {#snippet children(control)}<Select bind:value {choices} {...control} />{/snippet}
</Field>
