<script lang="ts">
  import { api, type Server } from '@/api';
  import { Button, Code, CopyButton, Dialog, FailureNotice, Form, required, TextField } from '@/components';
  import { ExternalLink } from '@/components/icons';
  import { webLink } from '@/lib/text';
  import OwnClientSteps from '@/pages/catalogue/OwnClientSteps.svelte';
  import { live } from '@/state';
  import DeviceCode from './DeviceCode.svelte';
  import { signInDialog, signInTo } from './sign-in.svelte';

  // The dialog goes by itself when the sign-in ends.
  const signIn = $derived(live.signIns.find(({ correlation_id }) => correlation_id === signInDialog.link));
  const close = () => Object.assign(signInDialog, { link: undefined, failed: undefined });

  let own = $state({ id: '', secret: '' });

  async function useOwnClient(server: Server, redirect_uri: string) {
    const oauth = {
      client_id: required('oauth.client_id', own.id),
      client_secret: own.secret.trim(),
      redirect_uri,
    };
    await api.servers.change(server.id, { oauth });
    own = { id: '', secret: '' };
    close();
    await signInTo(server);
  }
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
{:else if signInDialog.failed?.failure.error_code === 'OAUTH_NO_CLIENT_ID' && signInDialog.failed.failure.details?.redirect_uri}
  {@const { server, failure } = signInDialog.failed}
  {@const redirectUri = failure.details?.redirect_uri ?? ''}
  <Dialog title="{server.name} needs an app of your own" lead={failure.message} onclose={close}>
    <Form verb="Save and sign in" submit={() => useOwnClient(server, redirectUri)}>
      <OwnClientSteps registerUrl={failure.details?.register_url} {redirectUri}>
        <TextField name="oauth.client_id" label="Client ID" bind:value={own.id} />
        <TextField name="oauth.client_secret" kind="secret" label="Client secret" bind:value={own.secret} />
      </OwnClientSteps>
      {#snippet actions()}<Button href="#/servers/{server.id}?tab=settings&open=sign-in">
          Change its settings
        </Button>{/snippet}
    </Form>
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
