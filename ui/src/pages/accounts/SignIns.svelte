<script lang="ts">
  import { api, type ConnectedService } from '@/api';
  import {
    Badge,
    Button,
    Empty,
    FormDialog,
    Loaded,
    required,
    Section,
    SelectField,
    Status,
    TextField,
    Tile,
  } from '@/components';
  import { Plus, Users } from '@/components/icons';
  import { accountName, DEFAULT_USER } from '@/lib/labels';
  import { showStarted, signInTo, startOrResume } from '@/pages/waiting/sign-in.svelte';
  import { live, Query, toast } from '@/state';
  import { validity } from './validity';

  let form = $state<{ server: number; user: string }>();

  const list = new Query(api.accounts.list, 'configuration', 'servers', 'events');
  const servers = $derived(live.servers.filter(({ auth_type }) => auth_type === 'oauth2'));
  const titleOf = (account: ConnectedService) => account.service_info?.display_name ?? account.service;

  async function signIn() {
    const server = live.server(form?.server);
    if (!form || !server) return;
    await startOrResume(server, {
      user: required('user', form.user, 'Name the account.'),
      workspace: server.workspace,
    });
  }

  async function signInAgain({ service_info, servers, user, workspace }: ConnectedService) {
    const server = live.server(servers[0]);
    if (server) await signInTo(server, { user, workspace });
    else if (service_info)
      await showStarted(await api.accounts.connect({ service: String(service_info.id), user, workspace }));
  }

  async function signOut(account: ConnectedService) {
    await api.accounts.signOut(account.id);
    toast.say(`Signed out of ${titleOf(account)}.`);
  }
</script>

<Section title="Who is signed in where" lead="A server can have several accounts, such as work and personal.">
  {#snippet actions()}
    {@const [first] = servers}
    {#if first}<Button icon={Plus} onclick={() => (form = { server: first.id, user: '' })}>
        Add account
      </Button>{/if}
  {/snippet}
  <Loaded query={list}>
    {#snippet children({ connected_services: accounts })}
      {#if accounts.length > 0}
        <ul class="card items">
          {#each accounts as account (account.id)}
            {@const title = titleOf(account)}
            {@const who = accountName(account) || DEFAULT_USER}
            <li>
              <Tile name={title} tone="accent" />
              <div class="grow">
                <div class="row wrap"><strong>{title}</strong><Badge text={who} /></div>
                <p class="small muted">
                  <Status {...validity(account)} /> · {[account.provider, account.scope_names.join(', ')]
                    .filter(Boolean)
                    .join(' · ')}
                </p>
              </div>
              {#if account.state === 'signed_out' || account.state === 'waiting_for_user'}
                <Button look="quiet" aria-label="Forget {title} as {who}" action={() => signOut(account)}>
                  Forget
                </Button>
                <Button aria-label="Sign in to {title} as {who}" action={() => signInAgain(account)}>
                  Sign in
                </Button>
              {:else}
                <Button aria-label="Sign out of {title} as {who}" action={() => signOut(account)}>
                  Sign out
                </Button>
              {/if}
            </li>
          {/each}
        </ul>
      {:else}
        <Empty
          icon={Users}
          title="No one is signed in"
          text="Accounts appear here when you sign in to a server."
        />
      {/if}
    {/snippet}
  </Loaded>
</Section>

{#if form}
  <FormDialog title="Add an account" verb="Sign in" submit={signIn} onclose={() => (form = undefined)}>
    <SelectField
      name="server"
      label="Server"
      choices={servers.map(({ id, name }) => ({ value: id, label: name }))}
      bind:value={form.server}
    />
    <TextField
      name="user"
      label="Name of the account"
      placeholder="work"
      hint="A client uses it through a key for this account, or with holdgate stdio --user."
      bind:value={form.user}
    />
  </FormDialog>
{/if}
