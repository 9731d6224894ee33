<script lang="ts">
  import { api, type Tool } from '@/api';
  import { Button, Empty, Loaded, Page, Pager, SearchBox, Select, Switch } from '@/components';
  import { ArrowLeft, Search, Wrench } from '@/components/icons';
  import { visible } from '@/lib/text';
  import { live, Query, restarting, router, settled } from '@/state';
  import { switchTool } from './switching';
  import ToolDetail from './ToolDetail.svelte';

  const PAGE_SIZE = 50;

  let search = $state('');

  const query = settled(() => search.trim());
  const server = $derived(router.param('server'));
  let offset = $derived(restarting(0, query(), server));

  /** It stays open while the list is paged or updated, until the next search. */
  let picked = $derived(restarting<Tool | undefined>(undefined, query(), server));

  const list = new Query(
    () => api.tools.list({ query: query(), server, offset, limit: PAGE_SIZE }),
    'servers',
    'configuration',
  );
  const keyOf = (tool: Tool) => `${tool.server_id} ${tool.name}`;
  const shown = $derived.by(() => {
    const tools = list.value?.tools ?? [];
    const key = picked && keyOf(picked);
    return picked ? (tools.find((tool) => keyOf(tool) === key) ?? picked) : tools[0];
  });
  const keepShown = () => (picked = shown);
  const shownKey = $derived(shown && keyOf(shown));
  const servers = $derived(live.servers.map(({ id, name }) => ({ value: String(id), label: name })));
</script>

<Page title="Tools">
  <div class={['browser stack', picked && 'picked']}>
    <div class="row filters">
      <SearchBox label="Search tools" busy={list.busy} bind:value={search} />
      <div class="server">
        <Select
          aria-label="Server"
          choices={[{ value: '', label: 'All servers' }, ...servers]}
          bind:value={() => server, (id) => router.setParam('server', id)}
        />
      </div>
    </div>
    <Loaded query={list}>
      {#snippet children({ tools, total })}
        <div class="panes">
          {#if tools.length > 0}
            <div class="stack tight list">
              {#key `${offset} ${query()} ${server}`}
                <ul class="card" aria-label="Tools">
                  {#each tools as tool (keyOf(tool))}
                    <li class={['row', tool.turned_off && 'muted', keyOf(tool) === shownKey && 'current']}>
                      <button
                        class="grow"
                        aria-current={keyOf(tool) === shownKey || undefined}
                        onclick={() => (picked = tool)}
                      >
                        <span class="row">
                          <strong class="grow truncate">{visible(tool.name)}</strong>
                          <span class="small muted truncate origin">{tool.server_name}</span>
                        </span>
                        <span class="small muted truncate">{visible(tool.description.slice(0, 200))}</span>
                      </button>
                      <Switch
                        label="Offer {visible(tool.name)} of {tool.server_name}"
                        on={!tool.turned_off}
                        set={(on) => switchTool(tool, on)}
                      />
                    </li>
                  {/each}
                </ul>
              {/key}
              <Pager bind:offset size={PAGE_SIZE} {total} />
            </div>
          {:else if query()}
            <Empty icon={Search} title="No tool matches" text="Try other words for what it does." />
          {:else}
            <Empty
              icon={Wrench}
              title="No tools yet"
              text="A server’s tools appear once it is added, and signed in to if it asks for that."
            >
              <Button href="#/servers">Show my servers</Button>
            </Empty>
          {/if}
          {#if shown}
            <div class="stack tight detail" oninput={keepShown} onsubmit={keepShown}>
              <div class="back">
                <Button look="quiet" icon={ArrowLeft} onclick={() => (picked = undefined)}>All tools</Button>
              </div>
              {#key shownKey}<ToolDetail tool={shown} />{/key}
            </div>
          {/if}
        </div>
      {/snippet}
    </Loaded>
  </div>
</Page>

<style>
  .server {
    flex: 0 1 12rem;
  }
  .panes {
    display: flex;
    align-items: flex-start;
    gap: var(--space-4);
  }
  .panes > :global(*) {
    flex: 3;
  }
  .panes > .list {
    position: sticky;
    top: var(--space-4);
    flex: 2;
  }
  ul {
    max-height: max(16rem, 100vh - 14rem);
    padding: var(--space-1);
    overflow-y: auto;
  }
  li.row {
    gap: 0;
    padding-right: var(--space-2);
    border-radius: var(--radius);
  }
  li button {
    display: grid;
    padding: var(--space-2) var(--space-3);
    border-radius: var(--radius);
    outline-offset: -2px;
    text-align: left;
  }
  li:hover {
    background: var(--hover);
  }
  strong {
    font-weight: 550;
  }
  .origin {
    max-width: 40%;
  }

  @media (width >= 880px) {
    li.current {
      background: var(--accent-soft);
    }
    .back {
      display: none;
    }
  }
  @media (width < 880px) {
    .browser:not(.picked) .detail,
    .picked :is(.list, .filters) {
      display: none;
    }
  }
</style>
