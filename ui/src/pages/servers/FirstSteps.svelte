<script lang="ts">
  import type { Snippet } from 'svelte';
  import { api } from '@/api';
  import { Button, Section } from '@/components';
  import { Check, Import, Plus } from '@/components/icons';
  import { live, Query } from '@/state';

  let { isSecondChoice }: { isSecondChoice: boolean } = $props();

  const HIDDEN = 'holdgate.first-steps-hidden';

  let hidden = $state(localStorage.getItem(HIDDEN) !== null);

  const progress = new Query(async () => {
    const [{ agents }, { calls }] = await Promise.all([api.agents.list(), api.history.calls({ limit: 1 })]);
    return { hasClient: agents.length > 0, hasCall: calls.length > 0 };
  }, 'configuration');
  const hasTools = $derived(live.servers.some(({ tool_count }) => tool_count > 0));
  const hasServer = $derived(live.servers.length > 0);
  const { hasClient, hasCall } = $derived(progress.value ?? { hasClient: false, hasCall: false });

  function hide() {
    localStorage.setItem(HIDDEN, 'yes');
    hidden = true;
  }
</script>

{#snippet step(number: number, done: boolean, title: string, text: string, buttons: Snippet)}
  <li>
    {#if done}
      <span class="number" data-tone="good" role="img" aria-label="Done"><Check /></span>
      <span class="muted">{title}</span>
    {:else}
      <span class="number" data-tone="accent" aria-hidden="true">{number}</span>
      <div class="grow">
        <h3>{title}</h3>
        <p class="muted">{text}</p>
        <div class="row wrap buttons">{@render buttons()}</div>
      </div>
    {/if}
  </li>
{/snippet}

{#snippet add()}
  <Button look={isSecondChoice ? 'plain' : 'primary'} icon={Plus} href="#/servers/new">Add server</Button>
  <Button icon={Import} href="#/servers/import">Import from my clients</Button>
  <Button action={api.servers.addSample}>Try the sample</Button>
{/snippet}
{#snippet tryTool()}{#if hasTools}<Button href="#/tools">Show the tools</Button>{/if}{/snippet}
{#snippet connect()}<Button href="#/clients">Connect a client</Button>{/snippet}

{#if !hasServer || (!hidden && progress.value && !hasClient)}
  <Section title={isSecondChoice ? 'Or step by step' : 'Get started'}>
    {#snippet actions()}{#if hasServer}<Button look="quiet" onclick={hide}>Hide</Button>{/if}{/snippet}
    <ol class="card items">
      {@render step(
        1,
        hasServer,
        'Add a server',
        'A server lets your AI do things, such as search your files or file an issue. The sample runs on this computer and needs no account.',
        add,
      )}
      {@render step(
        2,
        hasServer && hasCall,
        'Try a tool',
        'Sign in if the server asks. Should that sign-in ever lapse, calls wait for you instead of failing.',
        tryTool,
      )}
      {@render step(
        3,
        hasClient,
        'Connect a client',
        'Claude, Cursor, VS Code and others then get all your servers at once.',
        connect,
      )}
    </ol>
  </Section>
{/if}

<style>
  ol li {
    align-items: flex-start;
    padding-block: var(--space-4);
  }
  .number {
    display: grid;
    flex: none;
    place-items: center;
    width: 1.5rem;
    height: 1.5rem;
    margin-top: -2px;
    border-radius: 50%;
    background: var(--tone-soft);
    color: var(--tone);
    font-size: var(--text-s);
    font-weight: 650;
  }
  p {
    max-width: 38rem;
  }
  .buttons:has(:global(*)) {
    margin-top: var(--space-3);
  }
</style>
