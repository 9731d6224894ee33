<script lang="ts">
  import { api, type Settings } from '@/api';
  import { Button, Section, SelectField, SwitchItem, TextField, wholeNumber } from '@/components';
  import { save } from '@/lib/files';
  import { count, fromNow, number } from '@/lib/format';
  import { pretty } from '@/lib/json';
  import { choices, REDIRECT } from '@/lib/labels';
  import { confirm, live, nowByMinute } from '@/state';
  import SettingsForm from './SettingsForm.svelte';

  let { settings }: { settings: Settings } = $props();

  const status = $derived(live.overview?.status);

  async function askToQuit() {
    const running = (await api.gateway.overview()).status.calls_in_flight;
    confirm({
      title: 'Quit Holdgate?',
      consequence: `${running > 0 ? `${count(running, 'call')} under way will end. ` : ''}Your clients have no tools until it runs again.`,
      verb: 'Quit',
      run: api.gateway.quit,
    });
  }
</script>

<ul class="card items">
  <SwitchItem
    label="Offer tools to clients"
    hint="Turn this off to pause everything."
    on={settings.enabled}
    set={(enabled) => api.gateway.changeSettings({ enabled })}
  />
  <SwitchItem
    label="Notifications"
    hint="Tell me when a call waits for me."
    on={settings.notifications}
    set={(notifications) => api.gateway.changeSettings({ notifications })}
  />
</ul>

<SettingsForm
  title="Signing in"
  {settings}
  toFields={({ redirect, hold_seconds }) => ({ redirect, hold: String(hold_seconds) })}
  fromFields={({ redirect, hold }) => ({ redirect, hold_seconds: wholeNumber('hold_seconds', hold) })}
>
  {#snippet children(fields)}
    <div class="columns">
      <TextField
        name="hold_seconds"
        kind="number"
        label="Hold a call for, in seconds"
        hint="For a client whose own timeout is not known. At most {number(status?.max_hold_seconds ?? 0)}."
        bind:value={fields.hold}
      />
      <SelectField
        name="redirect"
        label="Way back from the browser"
        hint="Change it if sign-ins never return to Holdgate."
        choices={choices(REDIRECT)}
        bind:value={fields.redirect}
      />
    </div>
  {/snippet}
</SettingsForm>

{#if status}
  <Section title="About">
    {#snippet actions()}
      <Button action={async () => save('holdgate-export.json', pretty(await api.gateway.export()))}>
        Export without secrets
      </Button>
      <Button action={askToQuit}>Quit Holdgate</Button>
    {/snippet}
    <dl class="card padded facts">
      <dt>Version</dt>
      <dd>{status.version}, started {fromNow(status.started_at, nowByMinute())}</dd>
      <dt>Address</dt>
      <dd class="mono">{status.url}</dd>
      <dt>Data folder</dt>
      <dd class="mono">{status.home}</dd>
    </dl>
  </Section>
{/if}
