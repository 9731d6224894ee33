<script lang="ts">
  import AccountsPage from '@/pages/accounts/AccountsPage.svelte';
  import AgentPage from '@/pages/clients/AgentPage.svelte';
  import ClientsPage from '@/pages/clients/ClientsPage.svelte';
  import HistoryPage from '@/pages/history/HistoryPage.svelte';
  import NotFound from '@/pages/NotFound.svelte';
  import AddServerPage from '@/pages/servers/AddServerPage.svelte';
  import ImportPage from '@/pages/servers/ImportPage.svelte';
  import ServerPage from '@/pages/servers/ServerPage.svelte';
  import ServersPage from '@/pages/servers/ServersPage.svelte';
  import SettingsPage from '@/pages/settings/SettingsPage.svelte';
  import ToolsPage from '@/pages/tools/ToolsPage.svelte';
  import WaitingPage from '@/pages/waiting/WaitingPage.svelte';
  import { live, router } from '@/state';

  const [section = 'servers', item] = $derived(router.segments);
  const server = $derived(section === 'servers' ? live.server(Number(item)) : undefined);
</script>

{#if server}
  <ServerPage {server} />
{:else if section === 'servers' && !item}
  <ServersPage />
{:else if section === 'servers' && item === 'new'}
  <AddServerPage />
{:else if section === 'servers' && item === 'import'}
  <ImportPage />
{:else if section === 'waiting'}
  <WaitingPage />
{:else if section === 'tools'}
  <ToolsPage />
{:else if section === 'clients' && item}
  <AgentPage id={Number(item)} />
{:else if section === 'clients'}
  <ClientsPage />
{:else if section === 'accounts'}
  <AccountsPage />
{:else if section === 'history'}
  <HistoryPage />
{:else if section === 'settings'}
  <SettingsPage />
{:else}
  <NotFound />
{/if}
