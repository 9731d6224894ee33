<script lang="ts">
  import { api } from '@/api';
  import { Badge, Button, Empty, Loaded, Select, Status } from '@/components';
  import { RotateCcwClock } from '@/components/icons';
  import { moment } from '@/lib/format';
  import { accountName, choices, DEFAULT_WORKSPACE } from '@/lib/labels';
  import { Query, restarting } from '@/state';
  import CursorPager from './CursorPager.svelte';
  import { describe, EVENT_KINDS } from './events';
  import { exportEvents } from './export';
  import { startOf, type Period } from './periods';
  import Timeline from './Timeline.svelte';
  import Toolbar from './Toolbar.svelte';

  const PAGE_SIZE = 50;

  let type = $state('');
  let server = $state('');
  let period = $state<Period>('day');
  let timeline = $state<string | null>();

  const filter = () => ({ type, server, since: startOf(period) });
  let cursors = $derived(restarting<number[]>([], filter()));
  const page = new Query(
    () => api.history.events({ ...filter(), before: cursors.at(-1), limit: PAGE_SIZE }),
    'events',
  );
</script>

<div class="stack">
  <Toolbar bind:server bind:period onexport={(format) => exportEvents(filter(), format)}>
    <Select
      aria-label="Kind"
      choices={[{ value: '', label: 'All events' }, ...choices(EVENT_KINDS)]}
      bind:value={type}
    />
  </Toolbar>
  <Loaded query={page}>
    {#snippet children({ events, next })}
      {#if events.length > 0}
        <ol class="card items" aria-label="Events">
          {#each events as event (event.event_id)}
            {@const { tone, text } = describe(event)}
            {@const account = accountName({ ...event, workspace: event.workspace ?? DEFAULT_WORKSPACE })}
            <li>
              <time class="small muted" datetime={event.at}>{moment(event.at)}</time>
              <Status {tone} text="" />
              <p class="grow">{text}</p>
              {#if account}<Badge text={account} />{/if}
              {#if event.correlation_id}
                <Button look="quiet" onclick={() => (timeline = event.correlation_id)}>Timeline</Button>
              {/if}
            </li>
          {/each}
        </ol>
      {:else}
        <Empty
          icon={RotateCcwClock}
          title="No events"
          text="None fits these filters. Sign-ins, approvals and warnings are recorded here."
        />
      {/if}
      <CursorPager bind:cursors {next} />
    {/snippet}
  </Loaded>
</div>

{#if timeline}<Timeline id={timeline} onclose={() => (timeline = undefined)} />{/if}

<style>
  ol li {
    gap: var(--space-1);
    min-height: 2.5rem;
    padding-block: 3px;
  }
  p {
    padding-block: var(--space-1);
  }
  time {
    flex: 0 0 6.5rem;
    font-variant-numeric: tabular-nums;
  }
</style>
