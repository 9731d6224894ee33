<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Tone } from '@/lib/labels';
  import { CircleAlert, CircleCheck, Info, TriangleAlert } from './icons';

  interface Props {
    tone?: Tone;
    message: string;
    suggestion?: string | null;
    children?: Snippet;
    actions?: Snippet;
  }

  let { tone = 'attention', message, suggestion, children, actions }: Props = $props();

  const ICONS = {
    neutral: Info,
    accent: Info,
    good: CircleCheck,
    attention: TriangleAlert,
    bad: CircleAlert,
  };
  const Icon = $derived(ICONS[tone]);
</script>

<div class="notice" data-tone={tone} role={tone === 'bad' ? 'alert' : 'status'}>
  <span class="mark"><Icon /></span>
  <div class="grow">
    <p class="message">{message}</p>
    {#if suggestion}<p>{suggestion}</p>{/if}
    {@render children?.()}
  </div>
  {#if actions}<div class="row actions">{@render actions()}</div>{/if}
</div>

<style>
  .notice {
    display: flex;
    gap: 0.625rem;
    padding: var(--space-3) var(--space-4);
    border-radius: var(--radius-l);
    background: var(--tone-soft);
  }
  .mark {
    flex: none;
    padding-top: 2px;
    color: var(--tone);
    line-height: 1;
  }
  .message {
    font-weight: 550;
  }
  .actions {
    flex: none;
    align-self: center;
  }
</style>
