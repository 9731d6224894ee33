<script lang="ts">
  import type { TestReport } from '@/api';
  import { Checks, Notice } from '@/components';
  import { listOf, number } from '@/lib/format';
  import { visible } from '@/lib/text';

  let { report }: { report: TestReport } = $props();

  const NAMED = 8;
  const names = $derived(report.tools.slice(0, NAMED).map(visible));
  const unnamed = $derived(report.tool_count - names.length);
</script>

<Checks checks={report.steps} />
<Notice
  tone={report.success ? 'good' : report.challenge ? 'accent' : 'bad'}
  message={report.message}
  suggestion={report.suggestion}
>
  {#if names.length > 0}
    <p>{listOf(unnamed > 0 ? [...names, `${number(unnamed)} more`] : names)}</p>
  {/if}
</Notice>
