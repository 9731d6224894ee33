<script lang="ts">
  import { Page, Tabs } from '@/components';
  import Calls from './Calls.svelte';
  import Events from './Events.svelte';
</script>

<Page title="History">
  <Tabs tabs={{ calls: 'Calls', events: 'Events' }}>
    {#snippet children(tab)}
      {#if tab === 'calls'}<Calls />{:else}<Events />{/if}
    {/snippet}
  </Tabs>
</Page>
