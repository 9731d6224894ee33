<script lang="ts">
  import type { TestReport } from '@/api';
  import { Checks, Notice } from '@/components';
  import { listOf, number } from '@/lib/format';
  import { reveal } from '@/lib/reveal';
  import { visible } from '@/lib/text';

  let { report, isDraft = false }: { report: TestReport; isDraft?: boolean } = $props();

  const NAMED = 8;
  const names = $derived(report.tools.slice(0, NAMED).map(visible));
  const suggestion = $derived(
    isDraft && report.challenge ? 'Add it, and Holdgate will ask you for that next.' : report.suggestion,
  );
  const unnamed = $derived(report.tool_count - names.length);
</script>

<div class="stack" {@attach reveal}>
  <Checks checks={report.steps} />
  <Notice
    tone={report.success ? 'good' : report.challenge ? 'accent' : 'bad'}
    message={report.message}
    {suggestion}
  >
    {#if names.length > 0}
      <p>{listOf(unnamed > 0 ? [...names, `${number(unnamed)} more`] : names)}</p>
    {/if}
  </Notice>
</div>

<style>
  div {
    scroll-margin-bottom: 4.5rem;
  }
</style>
