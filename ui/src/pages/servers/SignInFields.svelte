<script lang="ts">
  import { api } from '@/api';
  import { Checkbox, Disclosure, Notice, PairsField, SelectField, TextField } from '@/components';
  import { choices, REDIRECT } from '@/lib/labels';
  import { webLink } from '@/lib/text';
  import { Query } from '@/state';
  import CompanyFields from './CompanyFields.svelte';
  import type { ServerForm } from './form';

  let { form = $bindable() }: { form: ServerForm } = $props();

  const METHODS = choices({
    auto: 'Automatic',
    oauth2: 'In the browser (OAuth)',
    token: 'API key',
    none: 'None',
  });
  const HOLDERS = choices({
    user: 'Each account has its own',
    agent: 'Each agent has its own',
    workspace: 'Shared by everyone',
  });
  const GRANTS = choices({
    authorization_code: 'I approve in the browser',
    device_code: 'I type a device code',
    client_credentials: 'The app signs in as itself',
    enterprise: 'My company signs me in',
    jwt_bearer: 'Workload identity, from a token file',
  });

  const presetList = new Query(api.signIns.presets);
  const serviceList = new Query(api.services.list);
  const presets = $derived(presetList.value?.presets ?? []);
  const services = $derived(serviceList.value?.services ?? []);
  const preset = $derived(presets.find(({ name }) => name === form.oauth.preset));
</script>

<div class="columns">
  <SelectField name="auth_type" label="Method" choices={METHODS} bind:value={form.auth_type} />
  <SelectField
    name="auth_scope"
    label="Whose credential"
    choices={form.auth_scope ? HOLDERS : [{ value: '' as const, label: 'Automatic' }, ...HOLDERS]}
    bind:value={form.auth_scope}
  />
</div>

{#if form.auth_type === 'auto' || form.auth_type === 'oauth2'}
  <p class="muted">
    Most servers need nothing here. If yours asks you to register an app, enter its details.
  </p>
  <div class="columns">
    <SelectField
      name="oauth.preset"
      label="Provider"
      choices={[
        { value: '', label: 'Automatic' },
        ...presets.map((one) => ({ value: one.name, label: one.display_name })),
      ]}
      bind:value={form.oauth.preset}
    />
    <TextField
      name="oauth.scopes"
      label="Scopes"
      placeholder="What the server asks for"
      bind:value={form.oauth.scopes}
    />
  </div>
  {#if preset}
    <Notice tone="accent" message="{preset.display_name} needs an app of your own.">
      <p>
        <a href={webLink(preset.register_at)} target="_blank">Register one</a> with the redirect address
        <code>{preset.redirect_uri}</code>.
      </p>
    </Notice>
  {/if}
  <div class="columns">
    <TextField name="oauth.client_id" label="Client ID" bind:value={form.oauth.client_id} />
    <TextField
      name="oauth.client_secret"
      kind="secret"
      label="Client secret"
      bind:value={form.oauth.client_secret}
    />
  </div>
  <Disclosure title="More OAuth settings">
    <div class="columns">
      <SelectField name="oauth.grant" label="Grant" choices={GRANTS} bind:value={form.oauth.grant} />
      <SelectField
        name="oauth.redirect"
        label="Way back from the browser"
        choices={choices(REDIRECT)}
        bind:value={form.oauth.redirect}
      />
    </div>
    <CompanyFields bind:oauth={form.oauth} />
    <div class="columns">
      <TextField
        name="oauth.authorization_url"
        label="Authorization URL"
        bind:value={form.oauth.authorization_url}
      />
      <TextField name="oauth.token_url" label="Token URL" bind:value={form.oauth.token_url} />
    </div>
    <div class="columns">
      <TextField
        name="oauth.redirect_uri"
        label="Registered redirect address"
        bind:value={form.oauth.redirect_uri}
      />
      <TextField name="oauth.tenant" label="Tenant" bind:value={form.oauth.tenant} />
    </div>
    {#if services.length > 0}
      <SelectField
        name="oauth_service"
        label="Use the sign-in of a service"
        choices={[
          { value: 0, label: 'No' },
          ...services.map((one) => ({ value: one.id, label: one.display_name })),
        ]}
        bind:value={form.oauth_service}
      />
    {/if}
    <PairsField
      name="oauth.extra_params"
      label="Extra parameters"
      noun="parameter"
      bind:pairs={form.oauth.extra_params}
    />
    <div>
      <Checkbox label="Ask for consent at each sign-in" bind:checked={form.oauth.prompt_consent} />
      <Checkbox
        label="Bind tokens to a key (DPoP) even if the server does not ask"
        bind:checked={form.oauth.dpop}
      />
    </div>
  </Disclosure>
  <Disclosure title="Exceptions for providers that bend the standard">
    <p class="muted">Each of these relaxes a safety check. Use one only when an error tells you to.</p>
    <div class="columns">
      <TextField
        name="oauth.pinned_issuer"
        label="Also accept this issuer"
        bind:value={form.oauth.pinned_issuer}
      />
      <TextField name="oauth.resource" label="Send this as the resource" bind:value={form.oauth.resource} />
    </div>
    <div>
      <Checkbox label="Send no resource" bind:checked={form.oauth.omit_resource} />
      <Checkbox label="Let the issuer’s tenant vary" bind:checked={form.oauth.allow_tenant_issuer} />
      <Checkbox
        label="Go on when the provider does not advertise PKCE"
        bind:checked={form.oauth.allow_unadvertised_pkce}
      />
    </div>
  </Disclosure>
{/if}
