<script lang="ts">
  import type { CallRecord } from '@/api';
  import { Status } from '@/components';
  import { ChevronRight } from '@/components/icons';
  import { duration, moment } from '@/lib/format';
  import { accountName, OUTCOME } from '@/lib/labels';
  import { visible } from '@/lib/text';
  import CallDetail from './CallDetail.svelte';
  import { holdOf } from './lapses';

  let { calls }: { calls: CallRecord[] } = $props();
  let opened = $state<number>();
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
            <button
              class="tool"
              aria-expanded={opened === call.id}
              onclick={() => (opened = opened === call.id ? undefined : call.id)}
            >
              <span class="truncate">{visible(call.tool)}</span>
              <span class="small muted truncate">{call.server_name}</span>
              <span class="muted arrow"><ChevronRight /></span>
            </button>
            {#if call.held || call.error}<p class="small muted">{holdOf(call) || call.error}</p>{/if}
          </td>
          <td class="truncate">{call.agent} <span class="small muted">{accountName(call)}</span></td>
          <td><Status {...OUTCOME[call.outcome]} /></td>
          <td class="small muted figures took">{duration(call.duration_ms)}</td>
        </tr>
        {#if opened === call.id}<tr><td class="detail" colspan="5"><CallDetail {call} /></td></tr>{/if}
      {/each}
    </tbody>
  </table>
</div>

<style>
  div {
    padding-inline: var(--space-1);
  }
  .tool {
    display: flex;
    align-items: baseline;
    column-gap: var(--space-2);
    width: 100%;
    text-align: left;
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
  .tool:hover {
    color: var(--accent);
  }
  .arrow {
    display: flex;
    flex: none;
    align-self: center;
  }
  [aria-expanded='true'] .arrow {
    rotate: 90deg;
  }
  td.detail {
    padding: var(--space-3);
    background: var(--sunken);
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
