<script lang="ts">
  import { CopyButton } from '@/components';

  let { code }: { code: string } = $props();
</script>

<div class="row wrap">
  <span class="muted">Type this code on the sign-in page:</span>
  <code>{code}</code>
  <CopyButton compact label="Copy the code" text={code} />
</div>

<style>
  code {
    font-size: var(--text-xl);
    font-weight: 600;
    letter-spacing: 0.08em;
  }
</style>
