<script lang="ts">
  import { Page, Tabs } from '@/components';
  import Connections from './Connections.svelte';
  import Providers from './Providers.svelte';
  import SignIns from './SignIns.svelte';
  import Workspaces from './Workspaces.svelte';
</script>

<Page title="Accounts">
  <Tabs
    tabs={{
      'sign-ins': 'Sign-ins',
      connections: 'Connections',
      providers: 'Providers',
      workspaces: 'Workspaces',
    }}
  >
    {#snippet children(tab)}
      {#if tab === 'sign-ins'}
        <SignIns />
      {:else if tab === 'connections'}
        <Connections />
      {:else if tab === 'providers'}
        <Providers />
      {:else}
        <Workspaces />
      {/if}
    {/snippet}
  </Tabs>
</Page>
