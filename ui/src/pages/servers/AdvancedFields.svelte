<script lang="ts">
  import { Checkbox, SelectField, TextField } from '@/components';
  import { choices, SHARING, TRANSPORT } from '@/lib/labels';
  import type { ServerForm } from './form';

  let { form = $bindable(), isCommand }: { form: ServerForm; isCommand: boolean } = $props();

  const TRANSPORTS = choices(TRANSPORT).filter(({ value }) => value !== 'stdio');
</script>

<div class="columns">
  <TextField
    name="tool_prefix"
    label="Prefix of its tools"
    placeholder="Its name"
    bind:value={form.tool_prefix}
  />
  <TextField
    name="timeout_ms"
    kind="number"
    label="Timeout, in milliseconds"
    placeholder="Default"
    bind:value={form.timeout_ms}
  />
  {#if isCommand}
    <TextField
      name="idle_seconds"
      kind="number"
      label="Stop when idle, in seconds"
      placeholder="Never"
      bind:value={form.idle_seconds}
    />
  {:else}
    <SelectField name="transport" label="Transport" choices={TRANSPORTS} bind:value={form.transport} />
  {/if}
  <SelectField name="copies" label="Copies" choices={choices(SHARING)} bind:value={form.copies} />
</div>
<div class="columns">
  <TextField
    name="project"
    label="Project folder"
    placeholder="Offered everywhere"
    bind:value={form.project}
  />
  <TextField name="image" label="Icon" placeholder="https://…" bind:value={form.image} />
</div>
<TextField
  name="disabled_tools"
  kind="code"
  label="Hidden tools"
  hint="No client sees or calls these. One name on each line; * stands for any text, and a later !name makes an exception."
  rows={2}
  bind:value={form.disabled_tools}
/>
<div>
  <Checkbox label="Offer it to other workspaces too" bind:checked={form.is_featured} />
</div>
