<script lang="ts">
  import { api, type Agent, type ToolRule } from '@/api';
  import { Button, Notice, SwitchItem } from '@/components';
  import { number } from '@/lib/format';

  let { agent }: { agent: Agent } = $props();

  const READ_ONLY: ToolRule = { match: '*', read_only: false, action: 'deny' };
  const isPreset = (rule: ToolRule) =>
    rule.match === '*' && rule.read_only === false && rule.destructive == null && rule.action === 'deny';

  // Only as the first rule does it hold whatever the others say.
  const readOnly = $derived(agent.tool_rules.slice(0, 1).some(isPreset));

  function setReadOnly(on: boolean) {
    const others = agent.tool_rules.filter((rule) => !isPreset(rule));
    return api.agents.change(agent.id, { tool_rules: on ? [READ_ONLY, ...others] : others });
  }
  const setSearch = (on: boolean) => api.agents.change(agent.id, { tool_mode: on ? 'search' : 'all' });
</script>

{#if agent.suggest_search}
  <Notice
    message={agent.tool_limit
      ? `This client takes ${number(agent.tool_limit)} tools, and is offered ${number(agent.tool_count)}.`
      : 'So many tools crowd the model’s context.'}
    suggestion="Search mode keeps them all within reach."
  >
    {#snippet actions()}<Button look="primary" action={() => setSearch(true)}>
        Use search mode
      </Button>{/snippet}
  </Notice>
{/if}

<ul class="card items">
  <SwitchItem
    label="Read-only"
    hint="Denies each tool that does not say it only reads."
    on={readOnly}
    set={setReadOnly}
  />
  <SwitchItem
    label="Search mode"
    hint="The model gets two tools, one to find a tool and one to call it. That saves tokens in each request."
    on={agent.tool_mode === 'search'}
    set={setSearch}
  />
</ul>
