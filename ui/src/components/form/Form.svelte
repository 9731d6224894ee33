<!-- Keeps what was typed when it is refused, and marks the field at fault. -->
<script lang="ts">
  import { tick, type Snippet } from 'svelte';
  import { SvelteSet } from 'svelte/reactivity';
  import { failureOf, type Failure } from '@/api';
  import { live } from '@/state';
  import Button from '../Button.svelte';
  import FailureNotice from '../FailureNotice.svelte';
  import { provideForm } from './context';

  interface Props {
    submit: () => unknown;
    /** The submit button's text. */
    verb: string;
    danger?: boolean;
    disabled?: boolean;
    oncancel?: () => void;
    actions?: Snippet;
    children?: Snippet;
  }

  let { submit, verb, danger = false, disabled = false, oncancel, actions, children }: Props = $props();
  let element = $state<HTMLFormElement>();
  let busy = $state(false);
  let failure = $state.raw<Failure>();

  const fields = new SvelteSet<string>();
  /** `headers.X-Key` and `args[2]` belong to the fields `headers` and `args`. */
  const marked = $derived.by(() => {
    const path = (failure?.field ?? '').replace(/\[(\d+)\]/g, '.$1');
    return fields.has(path) ? path : [...fields].find((name) => path.startsWith(`${name}.`));
  });

  provideForm({
    register(name) {
      fields.add(name);
      return () => fields.delete(name);
    },
    failureOf: (name) => (name === marked ? failure : undefined),
  });

  /** Runs other work than the submit, with its failure shown in the same way. */
  export async function attempt(work: () => unknown) {
    failure = undefined;
    try {
      await work();
    } catch (error) {
      failure = failureOf(error);
      await tick();
      showFailure();
    }
  }

  function showFailure() {
    const field = element?.querySelector<HTMLElement>('[aria-invalid=true]');
    for (const section of element?.querySelectorAll('details') ?? []) {
      if (field && section.contains(field)) section.open = true;
    }
    field?.focus();
    element?.querySelector('[role=alert]')?.scrollIntoView({ block: 'nearest' });
  }

  async function onsubmit(event: SubmitEvent) {
    event.preventDefault();
    if (busy) return;
    busy = true;
    await attempt(submit);
    await live.afterChange();
    busy = false;
  }
</script>

<form class="stack" novalidate bind:this={element} {onsubmit}>
  {@render children?.()}
  {#if failure && !marked}<FailureNotice {failure} />{/if}
  <div class="row end wrap">
    {#if oncancel}<Button onclick={oncancel}>Cancel</Button>{/if}
    {@render actions?.()}
    <Button type="submit" look={danger ? 'danger' : 'primary'} {busy} {disabled}>{verb}</Button>
  </div>
</form>
