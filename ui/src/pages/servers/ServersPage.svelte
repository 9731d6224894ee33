<script lang="ts">
  import { api } from '@/api';
  import { Button, Empty, Menu, Page, Pager, SearchBox } from '@/components';
  import { Plus, Search } from '@/components/icons';
  import { addressOf } from '@/lib/labels';
  import { contains } from '@/lib/text';
  import { waitingCount } from '@/pages/waiting/groups';
  import Needs from '@/pages/waiting/Needs.svelte';
  import { live, Query, router } from '@/state';
  import { syncAll } from './commands';
  import FirstStart from './FirstStart.svelte';
  import FirstSteps from './FirstSteps.svelte';
  import MoveNotice from './MoveNotice.svelte';
  import ServerRow from './ServerRow.svelte';

  const SEARCHABLE_FROM = 9;
  const PAGE_SIZE = 50;

  let search = $state('');
  let offset = $state(0);

  const isFirstRun = $derived(live.servers.length === 0);
  const onThisComputer = new Query(async () => {
    if (!isFirstRun) return undefined;
    const [{ clients }, { items }] = await Promise.all([api.clients.list(), api.servers.previewImport({})]);
    return { clients: clients.filter(({ installed, connected }) => installed && !connected), items };
  }, 'configuration');
  const found = $derived(
    live.servers
      .filter((server) => contains(`${server.name} ${addressOf(server)}`, search))
      .sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true })),
  );
</script>

<Page
  title={isFirstRun ? 'Welcome to Holdgate' : 'Servers'}
  lead={isFirstRun ? 'Sign in to your MCP servers once, and use them from every client.' : undefined}
>
  {#snippet actions()}
    {#if !isFirstRun}
      <Button look="primary" icon={Plus} href="#/servers/new">Add server</Button>
      <Menu
        label="More for all servers"
        items={[
          { label: 'Import from clients or a file', run: () => router.go('/servers/import') },
          { label: 'Sync all', run: syncAll },
        ]}
      />
    {/if}
  {/snippet}

  <MoveNotice />
  {#if isFirstRun && onThisComputer.value?.clients.length}<FirstStart {...onThisComputer.value} />{/if}

  {#if waitingCount() > 0}
    <section class="stack">
      <h2 class="unseen">Waiting for you</h2>
      <Needs />
    </section>
  {/if}

  {#if !isFirstRun}
    <div class="stack">
      {#if search || live.servers.length >= SEARCHABLE_FROM}
        <SearchBox label="Search servers" bind:value={search} />
      {/if}
      {#if found.length > 0}
        <ul class="card items" aria-label="Servers">
          {#each found.slice(offset, offset + PAGE_SIZE) as server (server.id)}<ServerRow {server} />{/each}
        </ul>
      {:else}
        <Empty icon={Search} title="No server matches" text="Try a part of its name or address." />
      {/if}
      <Pager bind:offset size={PAGE_SIZE} total={found.length} />
    </div>
  {/if}

  {#if !isFirstRun || onThisComputer.value || onThisComputer.failure}
    <FirstSteps isSecondChoice={isFirstRun && Boolean(onThisComputer.value?.clients.length)} />
  {/if}
</Page>
