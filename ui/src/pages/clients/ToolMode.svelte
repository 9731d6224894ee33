<script lang="ts">
  import { api, type Agent, type ToolRule } from '@/api';
  import { Button, Notice, SwitchItem } from '@/components';
  import { number } from '@/lib/format';
  import { DEFAULT_WORKSPACE } from '@/lib/labels';
  import { toast } from '@/state';

  let { agent }: { agent: Agent } = $props();

  const USUAL_LIMIT = 20_000;
  const READ_ONLY: ToolRule = { match: '*', read_only: false, action: 'deny' };
  const isPreset = (rule: ToolRule) =>
    rule.match === '*' && rule.read_only === false && rule.destructive == null && rule.action === 'deny';

  // Only as the first rule does it hold whatever the others say.
  const readOnly = $derived(agent.tool_rules.slice(0, 1).some(isPreset));

  function setReadOnly(on: boolean) {
    const others = agent.tool_rules.filter((rule) => !isPreset(rule));
    return api.agents.change(agent.id, { tool_rules: on ? [READ_ONLY, ...others] : others });
  }

  async function setSearch(on: boolean) {
    await api.agents.change(agent.id, { tool_mode: on ? 'search' : 'all' });
    if (agent.workspace !== DEFAULT_WORKSPACE) return;
    // Some clients' entries differ by the mode.
    const client = (await api.clients.list()).clients.find(({ id }) => id === agent.name);
    if (!client?.connected || client.problem) return;
    const change = await api.clients.connect(client.id, {});
    if (change.changed || change.warnings.length) toast.say(change.warnings[0] ?? change.message);
  }

  const setCutting = (on: boolean) => api.agents.change(agent.id, { result_limit: on ? USUAL_LIMIT : 0 });
</script>

{#if agent.suggest_search}
  <Notice
    message={agent.tool_limit
      ? `This client takes ${number(agent.tool_limit)} tools, and is offered ${number(agent.tool_count)}.`
      : 'This client does not work well with the whole list of tools.'}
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
    hint="The model gets two tools, one to find a tool and one to call it. That saves tokens, unless the client searches tools itself, as Claude Code, Codex and Cursor do."
    on={agent.tool_mode === 'search'}
    set={setSearch}
  />
  <SwitchItem
    label="Cut long results"
    hint="The model gets the first {number(
      agent.result_limit || USUAL_LIMIT,
    )} characters, and can read on or search the rest."
    on={Boolean(agent.result_limit)}
    set={setCutting}
  />
</ul>
