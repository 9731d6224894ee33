<script lang="ts">
  import type { Settings } from '@/api';
  import { refuse, TextField, wholeNumber } from '@/components';
  import SettingsForm from './SettingsForm.svelte';

  let { settings }: { settings: Settings } = $props();

  const NETWORK = [
    { name: 'proxy', label: 'Proxy', placeholder: 'As the system says' },
    { name: 'no_proxy', label: 'Hosts that skip the proxy', placeholder: 'None' },
    { name: 'ca_file', label: 'Extra certificate authorities', placeholder: 'The path of a PEM file' },
    { name: 'client_metadata_url', label: 'Client ID metadata document', placeholder: 'https://…' },
    { name: 'registry_url', label: 'MCP registry', placeholder: 'The official one' },
  ] as const;

  const LIMITS = [
    { name: 'history_days', label: 'Days of history' },
    { name: 'history_rows', label: 'Rows of history' },
    { name: 'max_calls_in_flight', label: 'Calls at once' },
    { name: 'max_copies', label: 'Server processes at once' },
  ] as const;

  const SIZES = [
    { name: 'max_message_bytes', label: 'An MCP message, in MiB' },
    { name: 'max_body_bytes', label: 'An API request, in MiB' },
    { name: 'max_import_bytes', label: 'A file to import, in MiB' },
  ] as const;

  const MIB = 2 ** 20;

  function bytes(field: string, text: string) {
    const size = Math.round(Number(text.replace(',', '.')) * MIB);
    return size > 0 && size < 2 ** 32 ? size : refuse(field, 'Enter a size above 0 and below 4096.');
  }

  const each = <Name extends string, Value>(
    fields: readonly { name: Name }[],
    valueOf: (name: Name) => Value,
  ) => Object.fromEntries(fields.map(({ name }) => [name, valueOf(name)])) as Record<Name, Value>;
</script>

<SettingsForm
  title="Network"
  {settings}
  toFields={(saved) => each(NETWORK, (name) => saved[name])}
  fromFields={(fields) => each(NETWORK, (name) => fields[name].trim())}
>
  {#snippet children(fields)}
    <div class="columns pairs">
      {#each NETWORK as field (field.name)}<TextField {...field} bind:value={fields[field.name]} />{/each}
    </div>
  {/snippet}
</SettingsForm>

<SettingsForm
  title="Limits"
  {settings}
  toFields={(saved) => ({
    ...each(LIMITS, (name) => String(saved[name])),
    ...each(SIZES, (name) => String(saved[name] / MIB)),
  })}
  fromFields={(fields) => ({
    ...each(LIMITS, (name) => wholeNumber(name, fields[name])),
    ...each(SIZES, (name) => bytes(name, fields[name])),
  })}
>
  {#snippet children(fields)}
    <div class="columns">
      {#each [...LIMITS, ...SIZES] as field (field.name)}<TextField
          {...field}
          kind="number"
          bind:value={fields[field.name]}
        />{/each}
    </div>
  {/snippet}
</SettingsForm>

<style>
  .pairs {
    grid-template-columns: 1fr 1fr;
  }
</style>
