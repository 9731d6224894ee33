<script lang="ts">
  import { api } from '@/api';
  import { Loaded, Page, Tabs } from '@/components';
  import { Query } from '@/state';
  import Advanced from './Advanced.svelte';
  import Diagnostics from './Diagnostics.svelte';
  import General from './General.svelte';
  import Security from './Security.svelte';

  const query = new Query(api.gateway.settings, 'configuration');
</script>

<Page title="Settings">
  <Tabs tabs={{ general: 'General', security: 'Security', advanced: 'Advanced', diagnostics: 'Diagnostics' }}>
    {#snippet children(tab)}
      {#if tab === 'diagnostics'}
        <Diagnostics />
      {:else}
        {@const Group = { general: General, security: Security, advanced: Advanced }[tab]}
        <Loaded {query}>{#snippet children(settings)}<Group {settings} />{/snippet}</Loaded>
      {/if}
    {/snippet}
  </Tabs>
</Page>
