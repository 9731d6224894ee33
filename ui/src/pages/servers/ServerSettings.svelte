<script lang="ts">
  import { untrack } from 'svelte';
  import { api, type Server } from '@/api';
  import { Button, Disclosure, Form, TextField } from '@/components';
  import { same } from '@/lib/json';
  import { router, toast } from '@/state';
  import AdvancedFields from './AdvancedFields.svelte';
  import ConnectionFields from './ConnectionFields.svelte';
  import { changesOf, toForm } from './form';
  import SignInFields from './SignInFields.svelte';

  let { server }: { server: Server } = $props();

  // Live updates leave the form alone, so that they never overwrite what is being typed.
  let saved = $state.raw(untrack(() => server));
  let form = $state(untrack(() => toForm(server)));

  const isCommand = $derived(Boolean(saved.command));
  const untouched = $derived(same(form, toForm(saved)));

  async function submit() {
    saved = await api.servers.change(saved.id, changesOf(toForm(saved), form));
    form = toForm(saved);
    toast.say(`Saved ${saved.name}.`);
  }
</script>

<div class="card padded">
  <Form verb="Save" disabled={untouched} {submit}>
    <div class="columns">
      <TextField name="name" label="Name" bind:value={form.name} />
      <TextField name="description" label="Description" bind:value={form.description} />
    </div>
    <ConnectionFields
      bind:form
      {isCommand}
      urlHint="Changing it makes Holdgate forget this server’s sign-ins and keys."
    />
    <div class="stack tight">
      {#if !isCommand}
        <Disclosure title="Signing in" open={router.param('open') === 'sign-in'}>
          <SignInFields bind:form />
        </Disclosure>
      {/if}
      <Disclosure title="Advanced"><AdvancedFields bind:form {isCommand} /></Disclosure>
    </div>
    {#snippet actions()}
      {#if !untouched}<Button onclick={() => (form = toForm(saved))}>Discard</Button>{/if}
    {/snippet}
  </Form>
</div>
