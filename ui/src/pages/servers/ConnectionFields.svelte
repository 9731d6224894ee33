<script lang="ts">
  import { PairsField, TextField } from '@/components';
  import type { ServerForm } from './form';

  interface Props {
    form: ServerForm;
    isCommand: boolean;
    urlHint?: string;
  }

  let { form = $bindable(), isCommand, urlHint }: Props = $props();

  const KEPT_SECRET = 'Values are stored as secrets, and are not shown again.';
</script>

{#if isCommand}
  <TextField name="command" kind="code" label="Command" bind:value={form.command} />
  <TextField
    name="args"
    kind="code"
    label="Arguments"
    hint="One on each line."
    rows={3}
    bind:value={form.args}
  />
  <PairsField name="env" label="Environment" noun="variable" hint={KEPT_SECRET} bind:pairs={form.env} />
  <TextField name="cwd" kind="code" label="Working folder" bind:value={form.cwd} />
{:else}
  <TextField name="url" kind="code" label="Address" hint={urlHint} bind:value={form.url} />
  <PairsField name="headers" label="Headers" noun="header" hint={KEPT_SECRET} bind:pairs={form.headers} />
{/if}
