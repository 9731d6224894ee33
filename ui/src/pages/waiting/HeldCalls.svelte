<script lang="ts">
  import { api, type HeldCall } from '@/api';
  import { Button } from '@/components';
  import { X } from '@/components/icons';
  import { number } from '@/lib/format';
  import { visible } from '@/lib/text';
  import TimeLeft from './TimeLeft.svelte';

  let { calls }: { calls: HeldCall[] } = $props();
  let limit = $state(4);
</script>

{#if calls.length > 0}
  <ul aria-label="Waiting calls">
    {#each calls.slice(0, limit) as call (call.id)}
      <li class="row">
        <code class="truncate">{visible(call.tool)}</code>
        <span class="small muted grow truncate">
          from {call.agent}{call.client && call.client !== call.agent ? ` (${visible(call.client)})` : ''}
        </span>
        <TimeLeft until={call.ends_at} />
        <Button
          look="quiet"
          icon={X}
          aria-label="Cancel the call to {call.tool}"
          action={() => api.held.cancel(call.id)}
        />
      </li>
    {/each}
    {#if calls.length > limit}
      <li class="row">
        <span class="small muted grow">and {number(calls.length - limit)} more</span>
        <Button look="quiet" onclick={() => (limit += 50)}>Show more</Button>
      </li>
    {/if}
  </ul>
{/if}

<style>
  ul {
    border: 1px solid var(--line);
    border-radius: var(--radius);
    background: var(--sunken);
  }
  li {
    padding: 2px 2px 2px var(--space-3);
  }
  li + li {
    border-top: 1px solid var(--line);
  }
  code {
    max-width: 55%;
  }
</style>
