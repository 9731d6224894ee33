<!-- All that belongs to one sign-in, oldest first. -->
<script lang="ts">
  import { api, type CallRecord } from '@/api';
  import { Loaded } from '@/components';
  import { duration, moment } from '@/lib/format';
  import { OUTCOME } from '@/lib/labels';
  import { visible } from '@/lib/text';
  import { Query } from '@/state';
  import { describe } from './events';

  let { id }: { id: string } = $props();

  function stepsOf(call: CallRecord) {
    const { text, tone } = OUTCOME[call.outcome];
    const tool = visible(call.tool);
    const endedAt = new Date(Date.parse(call.at) + call.duration_ms).toISOString();
    return [
      { at: call.at, tone: 'neutral', text: `${call.agent} called ${tool}.` },
      {
        at: endedAt,
        tone,
        text: `${tool}: ${text.toLowerCase()}, after a hold of ${duration(call.held_ms)}.`,
      },
    ];
  }

  const steps = new Query(
    async () => {
      const query = { correlation_id: id };
      const [{ events }, { calls }] = await Promise.all([
        api.history.events(query),
        api.history.calls(query),
      ]);
      const told = events
        .filter(({ type }) => type !== 'elicitation' && type !== 'servers.changed')
        .reverse();
      return [...calls.flatMap(stepsOf), ...told.map((event) => ({ at: event.at, ...describe(event) }))].sort(
        (a, b) => Date.parse(a.at) - Date.parse(b.at),
      );
    },
    'events',
    'calls',
  );
</script>

<Loaded query={steps}>
  {#snippet children(list)}
    <ol aria-label="Timeline">
      {#each list as { at, tone, text }, index (index)}
        <li data-tone={tone}>
          <p>{text}</p>
          <time class="small muted" datetime={at}>{moment(at)}</time>
        </li>
      {/each}
    </ol>
  {/snippet}
</Loaded>
<p class="small muted">For its log, run <code>holdgate logs --id {id.slice(0, 8)}</code>.</p>

<style>
  li {
    position: relative;
    padding: 0 0 var(--space-3) var(--space-5);
  }
  li::before,
  li:not(:last-child)::after {
    content: '';
    position: absolute;
  }
  li::before {
    inset: 5px auto auto 0;
    width: 10px;
    height: 10px;
    border-radius: 50%;
    background: var(--tone-mark);
  }
  li::after {
    inset: 19px auto -1px 4px;
    width: 2px;
    background: var(--line);
  }
</style>
