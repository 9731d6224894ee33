<script lang="ts">
  import type { Label } from '@/lib/labels';

  let { text, tone }: Label = $props();
</script>

<span data-tone={tone}>{text}</span>

<style>
  span {
    flex: none;
    color: var(--muted);
    white-space: nowrap;
  }
  [data-tone='attention'],
  [data-tone='bad'] {
    color: var(--tone);
  }
  span::before {
    content: '';
    display: inline-block;
    width: 0.5rem;
    height: 0.5rem;
    margin-right: 0.4rem;
    border-radius: 50%;
    background: var(--tone-mark);
    vertical-align: 0.04em;
  }
</style>
