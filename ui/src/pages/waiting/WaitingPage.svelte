<script lang="ts">
  import { api } from '@/api';
  import { Button, Empty, Page, Section } from '@/components';
  import { Check } from '@/components/icons';
  import CallTable from '@/pages/history/CallTable.svelte';
  import { Query } from '@/state';
  import { waitingCount } from './groups';
  import Needs from './Needs.svelte';

  const earlier = new Query(() => api.history.calls({ held: true, limit: 5 }), 'calls');
</script>

<Page
  title="Waiting"
  lead="When a call needs something from you, Holdgate holds it instead of letting it fail."
>
  {#if waitingCount() > 0}
    <section class="stack">
      <h2 class="unseen">Waiting for you</h2>
      <Needs />
    </section>
  {:else}
    <Empty
      icon={Check}
      title="Nothing is waiting"
      text="Sign-ins, API keys and approvals will appear here."
    />
  {/if}
  {#if earlier.value?.calls.length}
    <Section title="Held earlier">
      {#snippet actions()}<Button look="quiet" href="#/history">Show history</Button>{/snippet}
      <CallTable calls={earlier.value.calls} />
    </Section>
  {/if}
</Page>
