<script lang="ts">
  import { api, type Approval, type Decision } from '@/api';
  import { Button, Code } from '@/components';
  import { ShieldQuestionMark } from '@/components/icons';
  import { pretty } from '@/lib/json';
  import { accountName } from '@/lib/labels';
  import NeedCard from './NeedCard.svelte';
  import TimeLeft from './TimeLeft.svelte';

  let { approval }: { approval: Approval } = $props();

  const account = $derived(accountName(approval));
  const decide = (decision: Decision) => () => api.held.decide(approval.id, decision);
</script>

<NeedCard icon={ShieldQuestionMark} title="{approval.agent} wants to run {approval.tool}">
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
    <Button look="primary" action={decide('allow')}>Allow</Button>
    <Button action={decide('deny')}>Deny</Button>
    <Button look="quiet" action={decide('always_allow')}>Always allow</Button>
    <span class="grow"></span>
    <TimeLeft until={approval.ends_at} />
  </div>
</NeedCard>
