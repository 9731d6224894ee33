<script lang="ts">
  import { api } from '@/api';
  import { Button, FormDialog, Loaded, required, Section, TextField, Tile } from '@/components';
  import { Plus } from '@/components/icons';
  import { count } from '@/lib/format';
  import { DEFAULT_WORKSPACE } from '@/lib/labels';
  import { confirm, live, Query } from '@/state';

  let form = $state<{ name: string; description: string }>();

  const list = new Query(api.workspaces.list, 'configuration');
  const submit = () => form && api.workspaces.add({ ...form, name: required('name', form.name) });

  const askToRemove = (name: string) =>
    confirm({
      title: `Remove ${name}?`,
      consequence: 'Its servers, agents, keys and sign-ins go with it.',
      verb: 'Remove',
      run: () => api.workspaces.remove(name),
    });
</script>

<Section title="Keep teams or projects apart" lead="Each workspace has its own servers, agents and accounts.">
  {#snippet actions()}<Button icon={Plus} onclick={() => (form = { name: '', description: '' })}>
      Add workspace
    </Button>{/snippet}
  <Loaded query={list}>
    {#snippet children({ workspaces })}
      <ul class="card items">
        {#each workspaces as { id, name, description } (id)}
          {@const servers = count(
            live.servers.filter(({ workspace }) => workspace === name).length,
            'server',
          )}
          <li>
            <Tile {name} />
            <div class="grow">
              <strong>{name}</strong>
              <p class="small muted">{[servers, description].filter(Boolean).join(' · ')}</p>
            </div>
            {#if name !== DEFAULT_WORKSPACE}
              <Button look="quiet" aria-label="Remove {name}" onclick={() => askToRemove(name)}>
                Remove
              </Button>
            {/if}
          </li>
        {/each}
      </ul>
    {/snippet}
  </Loaded>
</Section>

{#if form}
  <FormDialog title="Add a workspace" verb="Add" {submit} onclose={() => (form = undefined)}>
    <TextField name="name" label="Name" bind:value={form.name} />
    <TextField name="description" label="Description" bind:value={form.description} />
  </FormDialog>
{/if}
