<!-- Shown only once there is more than one workspace to choose from. -->
<script lang="ts">
  import { api } from '@/api';
  import { Query } from '@/state';
  import SelectField from './SelectField.svelte';

  let { value = $bindable() }: { value: string } = $props();

  const list = new Query(api.workspaces.list);
  const choices = $derived(list.value?.workspaces.map(({ name }) => ({ value: name, label: name })) ?? []);
</script>

{#if choices.length > 1}
  <SelectField name="workspace" label="Workspace" bind:value {choices} />
{/if}
