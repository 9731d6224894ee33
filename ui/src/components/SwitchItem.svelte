<script lang="ts">
  import Switch from './Switch.svelte';

  interface Props {
    label: string;
    hint?: string;
    on: boolean;
    set: (on: boolean) => unknown;
  }

  let { label, hint, on, set }: Props = $props();
</script>

<li>
  <div class="grow">
    <p class="label">{label}</p>
    {#if hint}<p class="small muted">{hint}</p>{/if}
  </div>
  <Switch {label} {on} {set} />
</li>

<style>
  .label {
    font-weight: 500;
  }
</style>
