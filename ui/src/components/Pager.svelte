<script lang="ts">
  import { number } from '@/lib/format';
  import Button from './Button.svelte';
  import { ChevronLeft, ChevronRight } from './icons';

  let { offset = $bindable(), size, total }: { offset: number; size: number; total: number } = $props();

  $effect(() => {
    if (offset > 0 && offset >= total) offset = 0;
  });
</script>

{#if total > size}
  <div class="row end">
    <span class="muted small figures grow" role="status">
      {number(offset + 1)}–{number(Math.min(offset + size, total))} of {number(total)}
    </span>
    <Button
      icon={ChevronLeft}
      aria-label="Previous page"
      disabled={offset === 0}
      onclick={() => (offset -= size)}
    />
    <Button
      icon={ChevronRight}
      aria-label="Next page"
      disabled={offset + size >= total}
      onclick={() => (offset += size)}
    />
  </div>
{/if}
