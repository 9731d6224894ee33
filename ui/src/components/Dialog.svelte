<!-- A modal dialog, open for as long as it is rendered. -->
<script lang="ts">
  import { Dialog } from 'bits-ui';
  import type { Snippet } from 'svelte';
  import Button from './Button.svelte';
  import { X } from './icons';

  interface Props {
    title: string;
    lead?: string;
    onclose: () => void;
    children: Snippet;
  }

  let { title, lead, onclose, children }: Props = $props();
</script>

<Dialog.Root open onOpenChange={onclose}>
  <Dialog.Portal>
    <Dialog.Overlay>
      {#snippet child({ props })}<div {...props} class="backdrop"></div>{/snippet}
    </Dialog.Overlay>
    <!-- A stray click must not lose what was typed. -->
    <Dialog.Content interactOutsideBehavior="ignore" preventScroll={false}>
      {#snippet child({ props })}
        <div {...props} class="dialog card stack">
          <div class="heading">
            <Dialog.Title>
              {#snippet child({ props })}<h2 id={String(props.id)}>{title}</h2>{/snippet}
            </Dialog.Title>
            {#if lead}<Dialog.Description class="muted">{lead}</Dialog.Description>{/if}
          </div>
          {@render children()}
          <span class="close"><Button look="quiet" icon={X} aria-label="Close" onclick={onclose} /></span>
        </div>
      {/snippet}
    </Dialog.Content>
  </Dialog.Portal>
</Dialog.Root>

<style>
  .backdrop {
    position: fixed;
    inset: 0;
    z-index: 10;
    background: var(--backdrop);
  }
  .dialog {
    position: fixed;
    top: 8vh;
    right: 0;
    left: 0;
    z-index: 10;
    width: min(33rem, 100vw - 2rem);
    max-height: 86vh;
    margin: auto;
    padding: var(--space-5);
    overflow-y: auto;
    box-shadow: var(--shadow-float);
  }
  .heading {
    display: grid;
    gap: var(--space-1);
    padding-right: var(--space-5);
  }
  .close {
    position: absolute;
    top: var(--space-4);
    right: var(--space-4);
  }
</style>
