<script lang="ts">
  import type { CallRecord } from '@/api';
  import { Badge, Status } from '@/components';
  import { ChevronRight } from '@/components/icons';
  import { moment } from '@/lib/format';
  import { accountName, DEFAULT_WORKSPACE } from '@/lib/labels';
  import { describe } from './events';
  import { summaryOf, type Story } from './lapses';
  import Timeline from './Timeline.svelte';

  let { story, calls }: { story: Story; calls: CallRecord[] } = $props();
  let open = $state(false);

  const [latest] = $derived(story.events);
  const { tone, text } = $derived(story.events.length > 1 ? summaryOf(story, calls) : describe(latest));
  const whose = $derived(story.events.find(({ user }) => user) ?? latest);
  const account = $derived(
    accountName({ user: whose.user, workspace: whose.workspace ?? DEFAULT_WORKSPACE }),
  );
</script>

{#snippet line()}
  <time class="small muted" datetime={latest.at}>{moment(latest.at)}</time>
  <Status {tone} text="" />
  <span class="grow">{text}</span>
  {#if account}<Badge text={account} />{/if}
{/snippet}

<li>
  {#if story.id}
    <button class="line" aria-expanded={open} onclick={() => (open = !open)}>
      {@render line()}<span class="muted arrow"><ChevronRight /></span>
    </button>
    {#if open}<div class="steps"><Timeline id={story.id} /></div>{/if}
  {:else}
    <div class="line">{@render line()}</div>
  {/if}
</li>

<style>
  li:not(:first-child) {
    border-top: 1px solid var(--line);
  }
  .line {
    display: flex;
    align-items: center;
    gap: var(--space-1);
    width: 100%;
    min-height: 2.5rem;
    padding: var(--space-2) var(--space-4);
    outline-offset: -2px;
    text-align: left;
  }
  button:hover {
    color: var(--accent);
  }
  time {
    flex: 0 0 6.5rem;
    font-variant-numeric: tabular-nums;
  }
  .arrow {
    display: flex;
  }
  [aria-expanded='true'] .arrow {
    rotate: 90deg;
  }
  .steps {
    padding: var(--space-1) var(--space-4) var(--space-3) 7.75rem;
  }
</style>
