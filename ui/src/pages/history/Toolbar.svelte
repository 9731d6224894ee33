<!-- The filters that calls and events share, around those that are their own. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { Menu, Select } from '@/components';
  import { Download } from '@/components/icons';
  import { live } from '@/state';
  import type { Format } from './export';
  import { PERIOD_CHOICES, type Period } from './periods';

  interface Props {
    server: string;
    period: Period;
    onexport: (format: Format) => Promise<void>;
    children: Snippet;
  }

  let { server = $bindable(), period = $bindable(), onexport, children }: Props = $props();

  const servers = $derived(live.servers.map(({ id, name }) => ({ value: String(id), label: name })));
</script>

<div class="row wrap">
  {@render children()}
  <Select
    aria-label="Server"
    choices={[{ value: '', label: 'All servers' }, ...servers]}
    bind:value={server}
  />
  <Select aria-label="Period" choices={PERIOD_CHOICES} bind:value={period} />
  <Menu
    label="Export"
    icon={Download}
    items={[
      { label: 'As CSV', run: () => onexport('csv') },
      { label: 'As JSON', run: () => onexport('json') },
    ]}
  />
</div>

<style>
  div > :global(select) {
    flex: 1 1 7.5rem;
    width: 0;
  }
</style>
