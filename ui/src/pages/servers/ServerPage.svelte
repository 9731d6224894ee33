<script lang="ts">
  import { api, type Server } from '@/api';
  import { Button, Log, Menu, Page, Status, Switch, Tabs } from '@/components';
  import { RefreshCw } from '@/components/icons';
  import { SERVER_STATUS } from '@/lib/labels';
  import { askToRemove, signOut, sync } from './commands';
  import ServerIcon from './ServerIcon.svelte';
  import ServerOverview from './ServerOverview.svelte';
  import ServerSandbox from './ServerSandbox.svelte';
  import ServerSettings from './ServerSettings.svelte';

  let { server }: { server: Server } = $props();
  const name = $derived(server.name);
  const tabs: Record<string, string> = $derived({
    overview: 'Overview',
    settings: 'Settings',
    ...(server.command ? { sandbox: 'Sandbox' } : {}),
    log: 'Log',
  });
</script>

<Page title={name} lead={server.description} back={{ href: '#/servers', label: 'Servers' }}>
  {#snippet icon()}<ServerIcon {server} />{/snippet}
  {#snippet beside()}<Status {...SERVER_STATUS[server.status]} />{/snippet}
  {#snippet actions()}
    <Switch
      label="Use {name}"
      on={server.is_enabled}
      set={(is_enabled) => api.servers.change(server.id, { is_enabled })}
    />
    <Button icon={RefreshCw} disabled={!server.is_enabled} action={() => sync(server)}>Sync</Button>
    <Menu
      label="More for {name}"
      items={[
        server.oauth_authenticated && { label: 'Sign out', run: () => signOut(server) },
        { label: 'Remove…', danger: true, run: () => askToRemove(server) },
      ]}
    />
  {/snippet}

  <Tabs {tabs}>
    {#snippet children(tab)}
      {#if tab === 'overview'}
        <ServerOverview {server} />
      {:else if tab === 'settings'}
        <ServerSettings {server} />
      {:else if tab === 'sandbox'}
        <ServerSandbox {server} />
      {:else}
        <Log server={name} />
      {/if}
    {/snippet}
  </Tabs>
</Page>
