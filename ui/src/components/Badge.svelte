<script lang="ts">
  import type { Tone } from '@/lib/labels';

  let { text, tone = 'neutral' }: { text: string; tone?: Tone } = $props();
</script>

<span data-tone={tone}>{text}</span>

<style>
  span {
    flex: none;
    padding: 1px var(--space-2);
    border-radius: 1rem;
    background: var(--tone-soft);
    color: var(--tone);
    font: 500 0.75rem / 1.5 var(--font);
    white-space: nowrap;
  }
</style>
