<!-- Takes effect at once, and springs back if the gateway refuses. -->
<script lang="ts">
  import { Switch } from 'bits-ui';
  import { act } from '@/state';

  let { label, on, set }: { label: string; on: boolean; set: (on: boolean) => unknown } = $props();
  let wanted = $state<boolean>();

  async function change(next: boolean) {
    wanted = next;
    await act(() => set(next));
    if (wanted === next) wanted = undefined;
  }
</script>

<Switch.Root bind:checked={() => wanted ?? on, change} aria-label={label}>
  {#snippet child({ props })}<button {...props}><span></span></button>{/snippet}
</Switch.Root>

<style>
  button {
    position: relative;
    flex: none;
    width: 2.125rem;
    height: 1.25rem;
    padding: 2px;
    border-radius: 1rem;
    background: var(--line-control);
  }
  button[aria-checked='true'] {
    background: var(--accent);
  }
  span {
    display: block;
    width: 1rem;
    height: 1rem;
    border-radius: 50%;
    background: var(--surface);
    transition: translate 0.12s;
  }
  [aria-checked='true'] span {
    translate: 0.875rem;
  }
  @media (forced-colors: active) {
    button,
    span {
      border: 1px solid;
    }
  }
</style>
