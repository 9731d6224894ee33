<script lang="ts">
  import { Button } from '@/components';
  import { CircleAlert, CircleCheck, X } from '@/components/icons';
  import { toast } from '@/state';
</script>

<svelte:window onhashchange={() => toast.shown?.failed && toast.dismiss()} />

<div class="place" aria-live="polite">
  {#if toast.shown}{@const { message, detail, failed } = toast.shown}
    <div class="toast card" data-tone={failed ? 'bad' : 'good'} role={failed ? 'alert' : undefined}>
      <span>
        {#if failed}<CircleAlert />{:else}<CircleCheck />{/if}
      </span>
      <div class="grow text">
        <p>{message}</p>
        {#if detail}<p class="muted">{detail}</p>{/if}
      </div>
      <Button look="quiet" icon={X} aria-label="Dismiss" onclick={() => toast.dismiss()} />
    </div>
  {/if}
</div>

<style>
  .place {
    position: fixed;
    bottom: var(--space-4);
    left: 50%;
    translate: -50%;
    z-index: 20;
    width: min(24rem, 100vw - 2rem);
  }
  .toast {
    display: flex;
    gap: 0.625rem;
    padding: 0.375rem 0.375rem 0.375rem var(--space-4);
    box-shadow: var(--shadow-float);
  }
  span {
    flex: none;
    padding-top: var(--space-2);
    color: var(--tone);
  }
  .text {
    padding: 0.375rem 0;
  }
</style>
