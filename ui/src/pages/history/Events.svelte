<script lang="ts">
  import { api } from '@/api';
  import { Empty, Loaded, Select } from '@/components';
  import { RotateCcwClock } from '@/components/icons';
  import { choices } from '@/lib/labels';
  import { Query, restarting } from '@/state';
  import CursorPager from './CursorPager.svelte';
  import EventRow from './EventRow.svelte';
  import { EVENT_KINDS } from './events';
  import { exportEvents } from './export';
  import { storiesOf } from './lapses';
  import { startOf, type Period } from './periods';
  import Toolbar from './Toolbar.svelte';

  const PAGE_SIZE = 100;
  const MOST_HELD_CALLS = 2000;

  let type = $state('');
  let server = $state('');
  let period = $state<Period>('day');

  const filter = () => ({ type, server, since: startOf(period) });
  let cursors = $derived(restarting<number[]>([], filter()));
  const page = new Query(
    () => api.history.events({ ...filter(), before: cursors.at(-1), limit: PAGE_SIZE }),
    'events',
  );
  const held = new Query(
    () => api.history.calls({ server, held: true, since: startOf(period), limit: MOST_HELD_CALLS }),
    'calls',
  );
  const callsOf = (id?: string) =>
    held.value?.calls.filter(({ correlation_id }) => id && correlation_id === id) ?? [];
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
        <ol class="card" aria-label="Events">
          {#each storiesOf(events) as story (story.id ?? story.events[0].event_id)}
            <EventRow {story} calls={callsOf(story.id)} />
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
