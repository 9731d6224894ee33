<script lang="ts" module>
  export interface Choice<Value> {
    value: Value;
    label: string;
  }
</script>

<script lang="ts" generics="Value extends string | number">
  import type { HTMLSelectAttributes } from 'svelte/elements';

  interface Props extends HTMLSelectAttributes {
    value: Value;
    choices: Choice<Value>[];
  }

  let { value = $bindable(), choices, ...rest }: Props = $props();
</script>

<select bind:value {...rest}>
  {#each choices as choice (choice.value)}
    <option value={choice.value}>{choice.label}</option>
  {/each}
</select>
