<script lang="ts">
  import { session } from '@/api/session.svelte';
  import { router } from '@/state';
  import Splash from './Splash.svelte';
  import Window from './Window.svelte';
</script>

{#if router.ready && session.active}
  <Window />
{:else if router.ready}
  <Splash title="Open Holdgate again">
    <p>A link to this page works once, and for a minute.</p>
    <p>
      Choose <strong>Open</strong> in Holdgate’s tray menu, or run <code>holdgate open</code> for a new link.
    </p>
  </Splash>
{/if}
