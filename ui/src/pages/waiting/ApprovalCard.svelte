<script lang="ts">
  import { api, type Approval, type Decision } from '@/api';
  import { Button, Code } from '@/components';
  import { ShieldQuestionMark } from '@/components/icons';
  import { pretty } from '@/lib/json';
  import { accountName } from '@/lib/labels';
  import { visible } from '@/lib/text';
  import { live, settled } from '@/state';
  import NeedCard from './NeedCard.svelte';
  import TimeLeft from './TimeLeft.svelte';

  let { approval, place }: { approval: Approval; place: number } = $props();

  // A card that has just slid under the pointer must not take a click that was meant for another.
  const restingPlace = settled(() => place, 600);
  const disabled = $derived(place !== restingPlace());

  const account = $derived(accountName(approval));
  const tool = $derived(visible(live.heldCalls.find(({ id }) => id === approval.id)?.tool ?? approval.tool));
  const decide = (decision: Decision) => () => api.held.decide(approval.id, decision);
</script>

<NeedCard icon={ShieldQuestionMark} title="{approval.agent} wants to run {tool}">
  {#snippet lead()}
    On <strong>{approval.server_name}</strong>{account && `, as ${account}`}. If you do not answer, it does
    not run.
  {/snippet}
  {#if Object.keys(approval.arguments ?? {}).length > 0}
    <Code label="the arguments" text={pretty(approval.arguments)} />
  {:else}
    <p class="small muted">It has no arguments.</p>
  {/if}
  <div class="row wrap">
    <Button look="primary" {disabled} action={decide('allow')}>Allow</Button>
    <Button action={decide('deny')}>Deny</Button>
    <Button look="quiet" {disabled} action={decide('always_allow')}>Always allow</Button>
    <span class="grow"></span>
    <TimeLeft until={approval.ends_at} />
  </div>
</NeedCard>
