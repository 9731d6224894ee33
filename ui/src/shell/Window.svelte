<script lang="ts">
  import { untrack } from 'svelte';
  import { failureOf } from '@/api';
  import { Button, FailureNotice, FormDialog, Loading } from '@/components';
  import SignInDialogs from '@/pages/waiting/SignInDialogs.svelte';
  import { live, router } from '@/state';
  import { confirmation } from '@/state/actions.svelte';
  import { attention } from '@/state/attention.svelte';
  import Alerts from './Alerts.svelte';
  import Routes from './Routes.svelte';
  import Sidebar from './Sidebar.svelte';
  import Toast from './Toast.svelte';

  let main = $state<HTMLElement>();

  $effect(() => {
    if (!attention.present) return;
    const leave = new AbortController();
    untrack(() => live.follow(leave.signal));
    return () => leave.abort();
  });

  // A new page starts at its top, for the eye and for the keyboard.
  $effect(() => {
    void router.path;
    main?.scrollTo(0, 0);
    main?.focus();
  });
</script>

<div class="window">
  <Sidebar />
  <main bind:this={main} tabindex="-1">
    <div class="content">
      <Alerts />
      {#if live.overview}
        {#key router.path}
          <svelte:boundary onerror={(error) => reportError(error)}>
            <Routes />
            {#snippet failed(error, reset)}
              <FailureNotice
                failure={{ message: 'This page could not be shown.', suggestion: failureOf(error).message }}
              >
                {#snippet actions()}<Button onclick={reset}>Try again</Button>{/snippet}
              </FailureNotice>
            {/snippet}
          </svelte:boundary>
        {/key}
      {:else if live.failure}
        <FailureNotice failure={live.failure}>
          {#snippet actions()}<Button onclick={() => live.refresh()}>Try again</Button>{/snippet}
        </FailureNotice>
      {:else if !live.offline}
        <Loading />
      {/if}
    </div>
    <Toast />
  </main>
</div>

<SignInDialogs />
{#if confirmation.question}
  {@const { title, consequence, verb, run } = confirmation.question}
  <FormDialog
    danger
    {title}
    lead={consequence}
    {verb}
    submit={run}
    onclose={() => (confirmation.question = undefined)}
  />
{/if}

<style>
  .window {
    display: flex;
    height: 100%;
  }
  main {
    position: relative;
    flex: 1;
    overflow-y: auto;
    scrollbar-gutter: stable;
  }
  .content {
    display: grid;
    grid-template-columns: 100%;
    gap: var(--space-4);
    max-width: 62rem;
    margin: auto;
    padding: var(--space-5) var(--space-6) 3rem;
  }
  @media (width < 800px) {
    .content {
      padding-inline: var(--space-4);
    }
  }
</style>
