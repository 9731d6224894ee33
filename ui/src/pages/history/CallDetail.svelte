<script lang="ts">
  import type { CallRecord, Outcome } from '@/api';
  import { duration, moment } from '@/lib/format';
  import { accountName, HELD_FOR } from '@/lib/labels';
  import { visible } from '@/lib/text';
  import Timeline from './Timeline.svelte';

  let { call }: { call: CallRecord } = $props();

  const MEANING: Record<Outcome, string> = {
    ok: 'It ran, and the client got its result.',
    tool_error: 'It ran, and the tool reported an error.',
    failed: 'It failed.',
    unknown: 'It was sent and its reply was lost, so it may or may not have run.',
    denied: 'A rule or you denied it. It did not run.',
    timed_out: 'Its hold ended first. It did not run.',
    cancelled: 'The client cancelled it, or left.',
  };
</script>

<div class="columns small">
  <dl class="facts">
    <dt>Arrived</dt>
    <dd>{moment(call.at)}</dd>
    {#if call.held}
      <dt>Held</dt>
      <dd>{duration(call.held_ms)}, for your {HELD_FOR[call.held]}</dd>
      <dt>The rest</dt>
      <dd>{duration(call.duration_ms - call.held_ms)}</dd>
    {/if}
    <dt>In all</dt>
    <dd>{duration(call.duration_ms)}</dd>
    <dt>Outcome</dt>
    <dd>{MEANING[call.outcome]} {visible(call.error ?? '')}</dd>
    <dt>Request</dt>
    <dd><code>{call.method}</code> from {call.agent} {accountName(call) && `as ${accountName(call)}`}</dd>
  </dl>
  {#if call.correlation_id}<div><Timeline id={call.correlation_id} /></div>{/if}
</div>

<style>
  dl.facts {
    grid-template-columns: 4.5rem 1fr;
    align-content: start;
  }
</style>
