<script lang="ts">
  import type { CallRecord } from '@/api';
  import { Status } from '@/components';
  import { duration, moment } from '@/lib/format';
  import { accountName, HELD_FOR, OUTCOME } from '@/lib/labels';
  import { visible } from '@/lib/text';
  import Timeline from './Timeline.svelte';

  let { calls }: { calls: CallRecord[] } = $props();
  let timeline = $state<string | null>();
</script>

<div class="card">
  <table>
    <thead>
      <tr>
        <th class="time">Time</th>
        <th>Tool</th>
        <th class="client">Client</th>
        <th class="outcome">Outcome</th>
        <th class="took">Took</th>
      </tr>
    </thead>
    <tbody>
      {#each calls as call (call.id)}
        <tr>
          <td class="small muted"><time datetime={call.at}>{moment(call.at)}</time></td>
          <td>
            <p class="tool">
              <span class="truncate">{visible(call.tool)}</span>
              <span class="small muted truncate">{call.server_name}</span>
            </p>
            {#if call.error}<p class="small muted">{call.error}</p>{/if}
            {#if call.held}
              <p class="small muted">
                Held {duration(call.held_ms)} for your {HELD_FOR[call.held]}
                {#if call.correlation_id}
                  · <button onclick={() => (timeline = call.correlation_id)}>Timeline</button>
                {/if}
              </p>
            {/if}
          </td>
          <td class="truncate">{call.agent} <span class="small muted">{accountName(call)}</span></td>
          <td><Status {...OUTCOME[call.outcome]} /></td>
          <td class="small muted figures took">{duration(call.duration_ms)}</td>
        </tr>
      {/each}
    </tbody>
  </table>
</div>

{#if timeline}<Timeline id={timeline} onclose={() => (timeline = undefined)} />{/if}

<style>
  div {
    padding-inline: var(--space-1);
  }
  .tool {
    display: flex;
    flex-wrap: wrap;
    align-items: baseline;
    column-gap: var(--space-2);
  }
  .time {
    width: 6.5rem;
  }
  .client {
    width: 19%;
  }
  .outcome {
    width: 6.75rem;
  }
  .took {
    width: 5rem;
    padding-left: 0;
    text-align: right;
  }
  time {
    font-variant-numeric: tabular-nums;
  }
  button {
    color: var(--accent);
    text-decoration: underline;
    text-underline-offset: 2px;
  }
  @media (width < 800px) {
    th,
    td {
      padding-inline: var(--space-2);
    }
    .time {
      width: 5.75rem;
    }
    .outcome {
      width: 6.25rem;
    }
    .took {
      display: none;
    }
  }
</style>
