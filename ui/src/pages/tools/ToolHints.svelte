<script lang="ts">
  import type { Tool } from '@/api';
  import { Badge } from '@/components';

  let { tool }: { tool: Tool } = $props();
</script>

{#if tool.read_only}
  <Badge tone="accent" text="Only reads" />
{:else}
  <Badge text={tool.destructive ? 'May change or delete' : 'Only adds'} />
{/if}
{#if tool.changed}<Badge tone="attention" text="Changed" />{/if}
