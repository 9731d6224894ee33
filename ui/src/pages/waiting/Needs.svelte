<!-- All that waits for the person, or for one server. -->
<script lang="ts">
  import { Button } from '@/components';
  import { KeyRound, Lock, TriangleAlert } from '@/components/icons';
  import { count } from '@/lib/format';
  import { live } from '@/state';
  import ApprovalCard from './ApprovalCard.svelte';
  import HeldCalls from './HeldCalls.svelte';
  import KeyForm from './KeyForm.svelte';
  import NeedCard from './NeedCard.svelte';
  import { heldFor } from './groups';
  import SignInCard from './SignInCard.svelte';

  let { serverId }: { serverId?: number } = $props();
  let approvalLimit = $state(10);

  const wanted = ({ server_id }: { server_id?: number | null }) =>
    serverId === undefined || server_id === serverId;
  const approvals = $derived(live.approvals.filter(wanted));
  const hasCalls = $derived(new Set(live.heldCalls.map((call) => call.correlation_id)));
  const signIns = $derived(
    live.signIns
      .filter(wanted)
      .sort((a, b) => Number(hasCalls.has(b.correlation_id)) - Number(hasCalls.has(a.correlation_id))),
  );
</script>

{#each heldFor('unlock').filter(({ calls }) => calls.some(wanted)) as { key, calls } (key)}
  <NeedCard icon={Lock} title="Your keyring is locked">
    {#snippet lead()}{count(calls.length, 'call')} will run as soon as you unlock it.{/snippet}
    <HeldCalls {calls} />
  </NeedCard>
{/each}

{#each heldFor('storage').filter(({ calls }) => calls.some(wanted)) as { key, calls } (key)}
  <NeedCard icon={TriangleAlert} title="A renewed sign-in cannot be saved">
    {#snippet lead()}{count(calls.length, 'call')} will run as soon as the disk can be written to.{/snippet}
    <HeldCalls {calls} />
  </NeedCard>
{/each}

{#each signIns as signIn (signIn.correlation_id)}
  <SignInCard {signIn} />
{/each}

{#each heldFor('api_key').filter(({ calls }) => wanted(calls[0])) as { key, calls } (key)}
  {@const server = live.server(calls[0].server_id)}
  <NeedCard icon={KeyRound} title="{calls[0].server_name} needs an API key">
    {#snippet lead()}{count(calls.length, 'call')} will run as soon as you have entered it.{/snippet}
    <HeldCalls {calls} />
    {#if server}<KeyForm {server} call={calls[0]} />{/if}
  </NeedCard>
{/each}

{#each approvals.slice(0, approvalLimit) as approval, index (approval.id)}
  <ApprovalCard {approval} place={signIns.length + index} />
{/each}
{#if approvals.length > approvalLimit}
  <div class="row">
    <span class="muted grow">And {count(approvals.length - approvalLimit, 'more call')} to approve.</span>
    <Button onclick={() => (approvalLimit += 20)}>Show more</Button>
  </div>
{/if}
