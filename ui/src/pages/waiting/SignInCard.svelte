<script lang="ts">
  import { api, type Redirect, type SignIn } from '@/api';
  import { Button, CopyButton, Form, Menu, required, TextField } from '@/components';
  import { Ellipsis, LogIn } from '@/components/icons';
  import { count } from '@/lib/format';
  import { accountName } from '@/lib/labels';
  import { live } from '@/state';
  import DeviceCode from './DeviceCode.svelte';
  import HeldCalls from './HeldCalls.svelte';
  import NeedCard from './NeedCard.svelte';
  import { openSignIn, showStarted } from './sign-in.svelte';

  let { signIn }: { signIn: SignIn } = $props();
  let pasting = $state(false);
  let pasted = $state('');

  const id = $derived(signIn.correlation_id);
  const calls = $derived(live.heldCalls.filter((call) => call.correlation_id === id));
  const account = $derived(accountName(signIn));
  const name = $derived(signIn.server_name + (account && ` (${account})`));
  const why = $derived.by(() => {
    if (calls.length > 0) return `${count(calls.length, 'call')} will run as soon as you have signed in.`;
    if (signIn.reason === 'requested') return 'Finish in your browser.';
    return signIn.reason === 'lapsed' ? 'Your sign-in has ended.' : 'The next call will need it.';
  });

  const retry = (redirect: Redirect) => async () => showStarted(await api.signIns.redirect(id, redirect));

  function cancel() {
    live.cancelledSignIn = id;
    return api.signIns.cancel(id);
  }

  async function complete() {
    const text = required('code', pasted, 'Paste the code or the address first.');
    const { server_id, server_name, user, workspace } = signIn;
    const isAddress = /^[a-z][a-z\d+.-]*:\/\//i.test(text);
    await api.signIns.complete(
      isAddress ? { url: text } : { server: String(server_id ?? server_name), code: text, user, workspace },
    );
  }
</script>

<NeedCard icon={LogIn} title="{name} needs you to sign in" quiet={calls.length === 0}>
  {#snippet lead()}{why} The page is on <strong>{signIn.host}</strong>.{/snippet}
  <HeldCalls {calls} />
  {#if signIn.user_code}<DeviceCode code={signIn.user_code} />{/if}
  {#if signIn.cause}<p class="small muted">{signIn.cause}</p>{/if}
  {#if signIn.scopes.length > 0}
    <p class="small muted">Permissions: {signIn.scopes.join(', ')}</p>
  {/if}
  <div class="row wrap">
    <Button look="primary" aria-label="Sign in to {name}" action={() => openSignIn(signIn)}>Sign in</Button>
    <CopyButton label="Copy link" text={signIn.auth_url} />
    <Menu
      label="Other ways"
      icon={Ellipsis}
      items={[
        { label: 'Paste a code or address', run: () => (pasting = true) },
        {
          label: 'Try through localhost',
          run: retry(signIn.redirect === 'loopback' ? 'localhost' : 'loopback'),
        },
        signIn.redirect !== 'device' && { label: 'Use a device code', run: retry('device') },
      ]}
    />
    <span class="grow"></span>
    <Button look="quiet" aria-label="Cancel signing in to {name}" action={cancel}>Cancel</Button>
  </div>
  {#if pasting || signIn.redirect === 'paste'}
    <Form verb="Finish signing in" submit={complete}>
      <TextField
        name="code"
        kind="code"
        label="Code or address"
        hint="Paste the code that the page showed, or the whole address on which the browser ended."
        bind:value={pasted}
      />
    </Form>
  {/if}
</NeedCard>
