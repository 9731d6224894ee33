<script lang="ts">
  import { Button } from '@/components';

  /** `cursors` holds the `next` of each newer page. */
  let { cursors = $bindable(), next }: { cursors: number[]; next?: number | null } = $props();

  function older() {
    if (next != null && next !== cursors.at(-1)) cursors = [...cursors, next];
  }
</script>

{#if cursors.length > 0 || next != null}
  <div class="row">
    <span class="small muted grow" role="status">Page {cursors.length + 1}</span>
    {#if cursors.length > 1}<Button look="quiet" onclick={() => (cursors = [])}>Newest</Button>{/if}
    <Button disabled={cursors.length === 0} onclick={() => (cursors = cursors.slice(0, -1))}>Newer</Button>
    <Button disabled={next == null} onclick={older}>Older</Button>
  </div>
{/if}
