<!-- What the two company grants need besides a client. -->
<script lang="ts">
  import { TextField } from '@/components';
  import type { ServerForm } from './form';

  let { oauth = $bindable() }: { oauth: ServerForm['oauth'] } = $props();
</script>

{#if oauth.grant === 'jwt_bearer'}
  <TextField
    name="oauth.assertion_file"
    kind="code"
    label="Token file"
    hint="The whole path of the file in which your platform keeps the workload’s token."
    bind:value={oauth.assertion_file}
  />
{:else if oauth.grant === 'enterprise'}
  <p class="muted">Your company’s administrator has these, and the client ID and secret above.</p>
  <div class="columns">
    <TextField
      name="oauth.idp_issuer"
      label="Identity provider’s issuer"
      placeholder="https://login.example.com"
      bind:value={oauth.idp_issuer}
    />
    <TextField
      name="oauth.idp_token_url"
      label="Its token URL"
      placeholder="The one that it publishes"
      bind:value={oauth.idp_token_url}
    />
  </div>
  <div class="columns">
    <TextField name="oauth.idp_client_id" label="Client ID there" bind:value={oauth.idp_client_id} />
    <TextField
      name="oauth.idp_client_secret"
      kind="secret"
      label="Client secret there"
      bind:value={oauth.idp_client_secret}
    />
  </div>
  <TextField
    name="oauth.idp_id_token"
    kind="secret"
    label="ID token"
    hint="Optional. It spares you the sign-in for as long as it lasts."
    bind:value={oauth.idp_id_token}
  />
{/if}
