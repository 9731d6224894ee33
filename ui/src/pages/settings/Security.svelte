<script lang="ts">
  import { api, type Settings } from '@/api';
  import { SwitchItem, TextField, Tile } from '@/components';
  import { Lock } from '@/components/icons';
  import { words } from '@/lib/text';
  import { live } from '@/state';
  import SettingsForm from './SettingsForm.svelte';

  let { settings }: { settings: Settings } = $props();

  const store = $derived(live.overview?.status.secret_store);
</script>

<ul class="card items">
  {#if store}
    <li>
      <Tile icon={Lock} tone={store.problem ? 'attention' : 'accent'} />
      <div class="grow">
        <strong>Your secrets are in {store.kind === 'keyring' ? 'the system’s keyring' : 'a file'}</strong>
        <p class="small muted">{store.description}</p>
      </div>
    </li>
  {/if}
  <SwitchItem
    label="Block tools that change"
    hint="A new or changed tool stays hidden until you approve it. When this is off, you are only told."
    on={settings.on_tool_change === 'block'}
    set={(on) => api.gateway.changeSettings({ on_tool_change: on ? 'block' : 'notify' })}
  />
  <SwitchItem
    label="Allow clients without a key"
    hint="Any program that can reach Holdgate may then use your shared credentials."
    on={settings.allow_anonymous}
    set={(allow_anonymous) => api.gateway.changeSettings({ allow_anonymous })}
  />
</ul>

<SettingsForm
  title="Allowlist"
  {settings}
  toFields={({ allowlist }) => ({ domains: allowlist.join('\n') })}
  fromFields={({ domains }) => ({ allowlist: words(domains) })}
>
  {#snippet children(fields)}
    <TextField
      name="allowlist"
      kind="code"
      label="Domains on which servers may be"
      hint="One on each line, subdomains included. Leave it empty to allow all."
      placeholder="example.com"
      rows={4}
      bind:value={fields.domains}
    />
  {/snippet}
</SettingsForm>
