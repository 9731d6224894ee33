<script lang="ts">
  import { Button, Code, CopyButton, Dialog, FailureNotice } from '@/components';
  import { ExternalLink } from '@/components/icons';
  import { webLink } from '@/lib/text';
  import { live } from '@/state';
  import DeviceCode from './DeviceCode.svelte';
  import { signInDialog } from './sign-in.svelte';

  // The dialog goes by itself when the sign-in ends.
  const signIn = $derived(live.signIns.find(({ correlation_id }) => correlation_id === signInDialog.link));
  const close = () => Object.assign(signInDialog, { link: undefined, failed: undefined });
</script>

<svelte:window onhashchange={close} />

{#if signIn}
  {@const href = webLink(signIn.auth_url)}
  <Dialog
    title="Open this link to sign in"
    lead="Holdgate could not open a browser. The link leads to {signIn.host}."
    onclose={close}
  >
    {#if signIn.user_code}<DeviceCode code={signIn.user_code} />{/if}
    <div class="row">
      {#if href}<Button look="primary" icon={ExternalLink} {href}>Open link</Button>{/if}
      <CopyButton label="Copy link" text={signIn.auth_url} />
    </div>
    <Code label="the link" text={signIn.auth_url} />
    {#if signInDialog.browserError}<p class="small muted">{signInDialog.browserError}</p>{/if}
  </Dialog>
{:else if signInDialog.failed}
  {@const { server, failure } = signInDialog.failed}
  <Dialog title="Could not sign in to {server.name}" onclose={close}>
    <FailureNotice {failure} />
    <div class="row end">
      <Button href="#/servers/{server.id}?tab=log">Show the log</Button>
      <Button look="primary" href="#/servers/{server.id}?tab=settings&open=sign-in">
        Change its settings
      </Button>
    </div>
  </Dialog>
{/if}
