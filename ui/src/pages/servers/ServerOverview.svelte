<script lang="ts">
  import { api, type Diagnosis, type Server, type TestReport } from '@/api';
  import { Button, Checks, Notice, Section } from '@/components';
  import { count, fromNow } from '@/lib/format';
  import { addressOf, COPY_PURPOSE, SERVER_STATUS, SHARING, TRANSPORT } from '@/lib/labels';
  import { validity } from '@/pages/accounts/validity';
  import KeyForm from '@/pages/waiting/KeyForm.svelte';
  import Needs from '@/pages/waiting/Needs.svelte';
  import { signInTo } from '@/pages/waiting/sign-in.svelte';
  import { live, nowByMinute, Query } from '@/state';
  import { reachOf } from './sandbox';
  import TestResult from './TestResult.svelte';
  import ToolChanges from './ToolChanges.svelte';

  let { server }: { server: Server } = $props();
  let report = $state.raw<TestReport | Diagnosis>();

  const { id, workspace, auth_type } = $derived(server);
  const account = new Query(
    async () => (auth_type === 'oauth2' ? api.signIns.status(id, { workspace }) : null),
    'servers',
    'events',
  );
  const hasCard = $derived(
    [...live.signIns, ...live.heldCalls.filter(({ reason }) => reason === 'api_key')].some(
      ({ server_id }) => server_id === id,
    ),
  );

  function allow(host: string) {
    const { read = [], write = [], network = [] } = server.sandbox ?? {};
    return api.servers.change(id, { sandbox: { read, write, network: [...network, host] } });
  }
</script>

<h2 class="unseen">State</h2>
<Needs serverId={id} />

{#if server.status === 'needs_sign_in'}
  {#if !hasCard}
    <Notice
      message="{server.name} needs you to sign in."
      suggestion={account.value?.problem?.message ?? 'You do it once, and every client can use it.'}
    >
      {#snippet actions()}<Button look="primary" action={() => signInTo(server)}>Sign in</Button>{/snippet}
    </Notice>
  {/if}
{:else if server.status === 'needs_key'}
  {#if !hasCard}
    <Section
      title={server.problem?.message ?? 'It needs an API key.'}
      lead="Holdgate keeps the key secret, and your clients never see it."
    >
      <div class="card padded"><KeyForm {server} /></div>
    </Section>
  {/if}
{:else if server.status === 'quarantined'}
  <Notice
    message="No client can use this server until you approve it."
    suggestion="Check below that you trust what it runs or where it leads."
  >
    {#snippet actions()}<Button look="primary" action={() => api.servers.approve(id)}>
        Approve
      </Button>{/snippet}
  </Notice>
{:else if server.problem && server.is_enabled}
  <Notice tone={SERVER_STATUS[server.status].tone} {...server.problem}>
    {#snippet actions()}<Button href="#/servers/{id}?tab=settings">Edit</Button>{/snippet}
  </Notice>
{/if}
{#each server.refused_hosts as host (host)}
  <Notice
    message="Its sandbox refused a connection to {host}."
    suggestion="Allow it only if the server’s job needs it."
  >
    {#snippet actions()}<Button action={() => allow(host)}>Allow</Button>{/snippet}
  </Notice>
{/each}
{#each server.warnings as message, index (index)}<Notice tone="neutral" {message} />{/each}

{#if server.changed_tools.length > 0}<ToolChanges {server} />{/if}

<dl class="card padded facts">
  <dt>{server.command ? 'Command' : 'Address'}</dt>
  <dd class="mono">{addressOf(server)}</dd>
  {#if server.project}
    <dt>Project</dt>
    <dd><code>{server.project}</code>. Only clients that work there are offered it.</dd>
  {/if}
  {#if server.command}
    <dt>Sandbox</dt>
    <dd>
      {server.sandbox ? reachOf(server.sandbox) : 'None. It has all your rights.'}
      <a href="#/servers/{id}?tab=sandbox">{server.sandbox ? 'Change' : 'Confine it'}</a>
    </dd>
  {/if}
  <dt>Tools</dt>
  <dd>
    {#if server.tool_count > 0}
      <a href="#/tools?server={id}">{count(server.tool_count, 'tool')}</a>, named
      <code>{server.prefix}__…</code>
    {:else}
      None yet
    {/if}
  </dd>
  {#if account.value?.oauth_authenticated}
    <dt>Account</dt>
    <dd>{validity(account.value).text}</dd>
    {#if account.value.scopes.length > 0}
      <dt>Scopes</dt>
      <dd>{account.value.scopes.join(', ')}</dd>
    {/if}
  {/if}
  {#if server.protocol_version}
    <dt>Connection</dt>
    <dd>{TRANSPORT[server.transport]}, MCP {server.protocol_version}</dd>
  {/if}
  <dt>Copies</dt>
  <dd>
    {SHARING[server.copies]}{server.open_copies.length === 0 ? '. None runs now' : ''}
    {#each server.open_copies as { serves, agents, folder, pid, started_at }, index (index)}
      <div>
        {COPY_PURPOSE[serves]}{agents.length > 0 ? ` (${agents.join(', ')})` : ''}{#if folder}, in <code>
            {folder}
          </code>{/if}{pid ? `, process ${pid}` : ''}, started {fromNow(started_at, nowByMinute())}
      </div>
    {/each}
  </dd>
  <dt>Last synced</dt>
  <dd>{server.synced_at ? fromNow(server.synced_at, nowByMinute()) : 'Never'}</dd>
</dl>

<Section title="Troubleshoot" lead="Goes through each step of connecting, and says where it stops.">
  {#snippet actions()}
    {#if auth_type === 'oauth2'}
      <Button action={async () => (report = await api.servers.diagnose(id))}>Diagnose</Button>
    {/if}
    <Button action={async () => (report = await api.servers.test(id))}>Test</Button>
  {/snippet}
  {#if report}
    <div class="card padded stack">
      {#if 'checks' in report}<Checks checks={report.checks} />{:else}<TestResult {report} />{/if}
    </div>
  {/if}
</Section>
