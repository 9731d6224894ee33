<script lang="ts">
  import { api, type Agent } from '@/api';
  import { Loaded, Pager, SearchBox, Section, Status } from '@/components';
  import { RULE_ACTION } from '@/lib/labels';
  import ToolHints from '@/pages/tools/ToolHints.svelte';
  import { Query, restarting, settled } from '@/state';

  let { agent }: { agent: Agent } = $props();
  let search = $state('');

  const PAGE_SIZE = 20;
  const VERDICT = { allow: 'Allowed', ask: 'Asks you', deny: 'Denied' };

  const query = settled(() => search.trim());
  let offset = $derived(restarting(0, query()));
  const { name, workspace } = $derived(agent);
  const list = new Query(
    () => api.tools.list({ agent: name, workspace, query: query(), offset, limit: PAGE_SIZE }),
    'configuration',
    'servers',
  );
</script>

<Section title="What it may use">
  {#snippet actions()}<div class="search">
      <SearchBox label="Search its tools" busy={list.busy} bind:value={search} />
    </div>{/snippet}
  <Loaded query={list}>
    {#snippet children({ tools, total })}
      <ul class="card items">
        {#each tools as tool (`${tool.server_id} ${tool.name}`)}
          <li>
            <code class="grow">{tool.public_name}</code>
            <ToolHints {tool} />
            <span class="verdict">
              <Status tone={RULE_ACTION[tool.action].tone} text={VERDICT[tool.action]} />
            </span>
          </li>
        {:else}
          <li class="muted">{query() ? 'No tool matches.' : 'Its servers have no tools yet.'}</li>
        {/each}
      </ul>
      <Pager bind:offset size={PAGE_SIZE} {total} />
    {/snippet}
  </Loaded>
</Section>

<style>
  .search {
    width: 14rem;
  }
  ul li {
    padding-block: var(--space-2);
  }
  .verdict {
    flex: 0 0 5rem;
  }
</style>
