<script lang="ts">
  import { api, type Agent, type Key } from '@/api';
  import { Button, Code, Dialog, Form, Loaded, required, Section, TextField } from '@/components';
  import { Plus } from '@/components/icons';
  import { dateTime } from '@/lib/format';
  import { DEFAULT_USER } from '@/lib/labels';
  import { confirm, Query } from '@/state';

  let { agent, url }: { agent: Agent; url: string } = $props();
  let adding = $state(false);
  let user = $state(DEFAULT_USER);
  let token = $state<string | null>();

  const list = new Query(api.keys.list, 'configuration');
  const isOwn = (key: Key) => key.agent === agent.name && key.workspace === agent.workspace;

  async function submit() {
    ({ token } = await api.keys.add({
      agent: agent.name,
      workspace: agent.workspace,
      user: required('user', user),
    }));
  }
  const close = () => ([adding, token] = [false, undefined]);

  const askToRevoke = ({ id }: Key) =>
    confirm({
      title: `Revoke key ${id}?`,
      consequence: 'The client that uses it is cut off at once.',
      verb: 'Revoke',
      run: () => api.keys.revoke(id),
    });
</script>

<Section
  title="For a client that takes an address"
  lead="Give it this address, and a key as its bearer token."
>
  {#snippet actions()}<Button icon={Plus} onclick={() => (adding = true)}>New key</Button>{/snippet}
  <Code label="the address" text={url} />
  <Loaded query={list}>
    {#snippet children({ keys })}
      <ul class="card items" aria-label="Keys">
        {#each keys.filter(isOwn) as key (key.id)}
          <li>
            <div class="grow">
              <strong>Key {key.id}</strong>
              <p class="small muted">
                {key.user ? `Calls as ${key.user}` : 'Anonymous'} · made {dateTime(key.created_at)}
              </p>
            </div>
            <Button look="quiet" aria-label="Revoke key {key.id}" onclick={() => askToRevoke(key)}>
              Revoke
            </Button>
          </li>
        {:else}
          <li class="muted">No keys.</li>
        {/each}
      </ul>
    {/snippet}
  </Loaded>
</Section>

{#if adding}
  <Dialog title="New key for {agent.name}" onclose={close}>
    {#if token}
      <p>Copy it now. Holdgate cannot show it again.</p>
      <Code label="the key" text={token} />
      <div class="row end">
        <Button look="primary" onclick={close} {@attach (button) => button.focus()}>Done</Button>
      </div>
    {:else}
      <Form verb="Create key" {submit} oncancel={close}>
        <TextField
          name="user"
          label="Account"
          hint="Whose sign-ins its calls use, such as work or personal."
          bind:value={user}
        />
      </Form>
    {/if}
  </Dialog>
{/if}
