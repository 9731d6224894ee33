<script lang="ts">
  import { untrack } from 'svelte';
  import { api, type Server } from '@/api';
  import { Button, Checkbox, Form, SelectField, TextField } from '@/components';
  import { same } from '@/lib/json';
  import { toast } from '@/state';
  import {
    chosenOf,
    FILE_CHOICES,
    formOf,
    listsOf,
    NETWORK_CHOICES,
    PROJECT,
    type PlainChoice,
  } from './sandbox';

  let { server }: { server: Server } = $props();

  const LISTED = { value: 'listed', label: 'As listed below' };

  let saved = $state.raw(untrack(() => formOf(server.sandbox)));
  let form = $state(untrack(() => ({ ...saved })));
  const untouched = $derived(same(form, saved));

  function choose(choices: PlainChoice[], value: string) {
    form = formOf({ ...listsOf(form), ...choices.find((choice) => choice.value === value)?.lists });
  }

  async function submit() {
    const changed = await api.servers.change(server.id, { sandbox: form.isOn ? listsOf(form) : null });
    saved = formOf(changed.sandbox);
    form = { ...saved };
    toast.say(`${changed.name} is ${changed.sandbox ? 'confined' : 'not confined'}.`);
  }
</script>

{#snippet plain(name: string, label: string, choices: PlainChoice[])}
  {@const chosen = chosenOf(choices, listsOf(form))}
  <SelectField
    {name}
    {label}
    choices={chosen ? choices : [...choices, LISTED]}
    bind:value={() => (chosen ?? LISTED).value, (value) => choose(choices, value)}
  />
{/snippet}

<div class="card padded">
  <Form verb="Save" disabled={untouched} {submit}>
    <Checkbox
      label="Confine this server"
      hint="Otherwise it can do all that you can, such as read your SSH keys and use your sign-ins."
      bind:checked={form.isOn}
    />
    {#if form.isOn}
      <div class="columns">
        {@render plain('files', 'Files', FILE_CHOICES)}
        {@render plain('network', 'Network', NETWORK_CHOICES)}
      </div>
      <div class="columns">
        <TextField
          name="sandbox.read"
          kind="code"
          rows={3}
          label="Paths that it may read"
          hint="One on each line, starting with /, ~ or {PROJECT}."
          bind:value={form.read}
        />
        <TextField
          name="sandbox.write"
          kind="code"
          rows={3}
          label="Paths that it may change"
          hint="It can read these too."
          bind:value={form.write}
        />
      </div>
      <TextField
        name="sandbox.network"
        kind="code"
        rows={3}
        label="Hosts that it may connect to"
        hint="Such as api.example.com:443 or *.example.com. npx and uvx always reach their registry."
        bind:value={form.network}
      />
    {/if}
    {#snippet actions()}
      {#if !untouched}<Button onclick={() => (form = { ...saved })}>Discard</Button>{/if}
    {/snippet}
  </Form>
</div>
