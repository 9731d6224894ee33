<script lang="ts">
  import { failureOf } from '@/api';
  import { copy } from '@/lib/clipboard';
  import { toast } from '@/state';
  import Button from './Button.svelte';
  import { Check, Copy } from './icons';

  let { text, label, compact = false }: { text: string; label: string; compact?: boolean } = $props();
  let copied = $state(false);

  async function onclick() {
    try {
      await copy(text);
      copied = true;
      setTimeout(() => (copied = false), 2000);
    } catch (error) {
      toast.fail(failureOf(error));
    }
  }
</script>

{#if compact}
  <Button look="quiet" icon={copied ? Check : Copy} aria-label={label} {onclick} />
{:else}
  <Button icon={copied ? Check : Copy} {onclick}>{label}</Button>
{/if}
<span class="unseen" role="status">{copied ? 'Copied' : ''}</span>
