<script lang="ts">
  import { api, type Agent, type RuleAction, type ToolRule } from '@/api';
  import { Button, Field, Form, Section, Select } from '@/components';
  import { ArrowDown, ArrowUp, Plus, X } from '@/components/icons';
  import { same } from '@/lib/json';
  import { choices, RULE_ACTION } from '@/lib/labels';
  import { toast } from '@/state';

  let { agent }: { agent: Agent } = $props();

  /** The API's two hints, each true, false or absent, as the text of one choice. */
  const hintsOf = ({ read_only, destructive }: Partial<ToolRule>) =>
    JSON.stringify({ read_only: read_only ?? undefined, destructive: destructive ?? undefined });
  const KINDS = [
    { value: hintsOf({}), label: 'any tool' },
    { value: hintsOf({ read_only: true }), label: 'tools that only read' },
    { value: hintsOf({ read_only: false }), label: 'tools that write' },
    { value: hintsOf({ destructive: true }), label: 'destructive tools' },
    { value: hintsOf({ destructive: false }), label: 'harmless tools' },
  ];
  const kindsWith = (hints: string) =>
    KINDS.some(({ value }) => value === hints) ? KINDS : [...KINDS, { value: hints, label: hints }];

  type Row = { action: RuleAction; hints: string; match: string };
  const toRow = (rule: ToolRule): Row => ({
    action: rule.action,
    hints: hintsOf(rule),
    match: rule.match ?? '*',
  });
  const toRule = ({ action, hints, match }: Row): ToolRule => ({
    action,
    match: match.trim() || '*',
    ...JSON.parse(hints),
  });

  // The rows follow the saved rules only when those really change, so a live update keeps an edit.
  const saved = $derived(JSON.stringify(agent.tool_rules.map(toRow)));
  let rows = $derived.by(() => {
    const editable: Row[] = $state(JSON.parse(saved));
    return editable;
  });
  const untouched = $derived(same(rows, JSON.parse(saved)));

  const move = (index: number, by: number) => rows.splice(index + by, 0, ...rows.splice(index, 1));
  const add = () => rows.push({ action: 'ask', hints: hintsOf({}), match: '' });

  async function submit() {
    const { tool_rules } = await api.agents.change(agent.id, { tool_rules: rows.map(toRule) });
    rows.splice(0, Infinity, ...tool_rules.map(toRow));
    toast.say('Saved the rules.');
  }
</script>

<Section title="Rules" lead="The first rule that fits a tool decides. A tool that no rule fits is allowed.">
  {#snippet actions()}<Button icon={Plus} onclick={add}>Add rule</Button>{/snippet}
  {#if rows.length > 0 || !untouched}
    <div class="card padded">
      <Form verb="Save rules" disabled={untouched} {submit}>
        <ol class="stack tight">
          {#each rows as row, index (row)}
            {@const which = `rule ${index + 1}`}
            <li>
              <Select aria-label="Action of {which}" choices={choices(RULE_ACTION)} bind:value={row.action} />
              <Select aria-label="Tools of {which}" choices={kindsWith(row.hints)} bind:value={row.hints} />
              <span class="muted named">named</span>
              <Field
                name="tool_rules.{index}"
                label="Name in {which}"
                labelHidden
                hint={untouched && agent.unmatched_rules.includes(index)
                  ? 'This rule decides no tool.'
                  : undefined}
              >
                {#snippet children(control)}
                  <input
                    class="mono"
                    placeholder="*"
                    spellcheck="false"
                    bind:value={row.match}
                    {...control}
                  />
                {/snippet}
              </Field>
              <div class="buttons">
                <Button
                  look="quiet"
                  icon={ArrowUp}
                  aria-label="Move {which} up"
                  disabled={index === 0}
                  onclick={() => move(index, -1)}
                />
                <Button
                  look="quiet"
                  icon={ArrowDown}
                  aria-label="Move {which} down"
                  disabled={index === rows.length - 1}
                  onclick={() => move(index, 1)}
                />
                <Button
                  look="quiet"
                  icon={X}
                  aria-label="Remove {which}"
                  onclick={() => rows.splice(index, 1)}
                />
              </div>
            </li>
          {:else}
            <li class="muted">No rules.</li>
          {/each}
        </ol>
        {#snippet actions()}
          <span class="small muted grow">
            <code>*</code> stands for any text, as in <code>github__delete_*</code>.
          </span>
        {/snippet}
      </Form>
    </div>
  {:else}<p class="card padded muted">
      No rules yet. A rule can deny a tool, or have Holdgate ask you before each call.
    </p>{/if}
</Section>

<style>
  li {
    display: grid;
    grid-template-columns: 6rem minmax(0, 11.5rem) auto minmax(7rem, 1fr) auto;
    align-items: start;
    gap: var(--space-2);
  }
  .named {
    line-height: var(--control);
    white-space: nowrap;
  }
  .buttons {
    display: flex;
  }
  @media (width < 880px) {
    li {
      grid-template-columns: 6rem 1fr auto;
    }
    li + li {
      padding-top: var(--space-2);
      border-top: 1px solid var(--line);
    }
    .buttons {
      grid-area: 1 / 3;
    }
    .named {
      text-align: right;
    }
  }
</style>
