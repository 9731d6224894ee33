<script lang="ts">
  import { api, type Outcome } from '@/api';
  import { Empty, Loaded, SearchBox, Select } from '@/components';
  import { RotateCcwClock } from '@/components/icons';
  import { choices, OUTCOME } from '@/lib/labels';
  import { Query, restarting, settled } from '@/state';
  import CallChart from './CallChart.svelte';
  import CallTable from './CallTable.svelte';
  import CursorPager from './CursorPager.svelte';
  import { exportCalls } from './export';
  import { PERIODS, startOf, type Period } from './periods';
  import Toolbar from './Toolbar.svelte';

  const PAGE_SIZE = 50;
  const OUTCOMES = [
    { value: '' as const, label: 'All calls' },
    { value: 'held' as const, label: 'Held' },
    ...choices(OUTCOME),
  ];

  let search = $state('');
  let outcome = $state<Outcome | 'held' | ''>('');
  let agent = $state('');
  let server = $state('');
  let period = $state<Period>('day');

  const tool = settled(() => search.trim());
  const filter = () => ({
    tool: tool(),
    agent,
    server,
    since: startOf(period),
    ...(outcome === 'held' ? { held: true } : { outcome }),
  });
  let cursors = $derived(restarting<number[]>([], filter()));

  const page = new Query(
    () => api.history.calls({ ...filter(), before: cursors.at(-1), limit: PAGE_SIZE }),
    'calls',
  );
  const stats = new Query(() => api.history.stats({ ...filter(), limit: PERIODS[period].steps }), 'calls');
  const agentList = new Query(api.agents.list);
  const agents = $derived([...new Set(agentList.value?.agents.map(({ name }) => name))]);
</script>

<div class="stack">
  <Toolbar bind:server bind:period onexport={(format) => exportCalls(filter(), format)}>
    <SearchBox label="Tool" bind:value={search} />
    <Select aria-label="Outcome" choices={OUTCOMES} bind:value={outcome} />
    {#if agents.length > 1}
      <Select
        aria-label="Client"
        choices={[
          { value: '', label: 'All clients' },
          ...agents.map((name) => ({ value: name, label: name })),
        ]}
        bind:value={agent}
      />
    {/if}
  </Toolbar>
  <Loaded query={page}>
    {#snippet children({ calls, next })}
      {#if calls.length > 0}
        <CallChart buckets={stats.value?.buckets ?? []} />
        <CallTable {calls} />
      {:else}
        <Empty
          icon={RotateCcwClock}
          title="No calls"
          text="None fits these filters. Holdgate records each call, but never its arguments or result."
        />
      {/if}
      <CursorPager bind:cursors {next} />
    {/snippet}
  </Loaded>
</div>
