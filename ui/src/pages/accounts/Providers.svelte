<script lang="ts">
  import { api } from '@/api';
  import { Button, Empty, FormDialog, Loaded, required, Section, SelectField, TextField } from '@/components';
  import { LogIn, Plus } from '@/components/icons';
  import { Query } from '@/state';
  import ProviderCard from './ProviderCard.svelte';

  let form = $state<{ preset: string; name: string; auth_url: string; token_url: string }>();

  const presetList = new Query(api.signIns.presets);
  const presets = $derived(
    presetList.value?.presets.map((one) => ({ value: one.name, label: one.display_name })) ?? [],
  );
  const list = new Query(async () => {
    const [providers, services, clients] = await Promise.all([
      api.providers.list(),
      api.services.list(),
      api.providers.clients(),
    ]);
    return { ...providers, ...services, ...clients };
  }, 'configuration');

  async function submit() {
    if (!form) return;
    const { preset, name, auth_url, token_url } = form;
    await api.providers.add(
      preset
        ? { name: preset }
        : {
            name: required('name', name),
            auth_url: required('auth_url', auth_url),
            token_url: required('token_url', token_url),
          },
    );
  }
</script>

<Section
  title="One sign-in for several servers"
  lead="Register your own app with a provider, and link servers to its services."
>
  {#snippet actions()}
    <Button
      icon={Plus}
      onclick={() => (form = { preset: presets[0]?.value ?? '', name: '', auth_url: '', token_url: '' })}
    >
      Add provider
    </Button>
  {/snippet}
  <Loaded query={list}>
    {#snippet children({ providers, services, credentials })}
      {#each providers as provider (provider.id)}
        <ProviderCard
          {provider}
          services={services.filter(({ oauth_provider }) => oauth_provider === provider.name)}
          clients={credentials.filter(({ name }) => name === `auth_${provider.name}`)}
        />
      {:else}
        <Empty
          icon={LogIn}
          title="No providers"
          text="Most people need none: a server usually tells Holdgate where to sign in."
        />
      {/each}
    {/snippet}
  </Loaded>
</Section>

{#if form}
  <FormDialog title="Add a provider" verb="Add" {submit} onclose={() => (form = undefined)}>
    <SelectField
      name="preset"
      label="Provider"
      choices={[...presets, { value: '', label: 'Another one' }]}
      bind:value={form.preset}
    />
    {#if !form.preset}
      <TextField name="name" label="Name" bind:value={form.name} />
      <TextField name="auth_url" label="Authorization URL" bind:value={form.auth_url} />
      <TextField name="token_url" label="Token URL" bind:value={form.token_url} />
    {/if}
  </FormDialog>
{/if}
