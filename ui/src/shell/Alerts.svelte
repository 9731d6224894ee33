<!-- What affects every page. -->
<script lang="ts">
  import { api } from '@/api';
  import { Button, Notice } from '@/components';
  import { live } from '@/state';

  const status = $derived(live.overview?.status);
</script>

{#if live.offline}
  <Notice
    message="Holdgate is not running."
    suggestion="Start it again, and this page will carry on by itself."
  />
{:else if status}
  {#if !status.enabled}
    <Notice tone="neutral" message="Holdgate is paused." suggestion="No tool is offered or called.">
      {#snippet actions()}
        <Button look="primary" action={() => api.gateway.changeSettings({ enabled: true })}>Resume</Button>
      {/snippet}
    </Notice>
  {/if}
  {#if status.storage_problem}<Notice tone="bad" {...status.storage_problem} />{/if}
  {#if status.secret_store.problem}<Notice {...status.secret_store.problem} />{/if}
{/if}
