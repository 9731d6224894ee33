<script lang="ts">
  import type { CallBucket } from '@/api';
  import { count, dateTime, number } from '@/lib/format';

  let { buckets }: { buckets: CallBucket[] } = $props();

  const total = (field: 'calls' | 'failures' | 'holds') =>
    buckets.reduce((sum, bucket) => sum + bucket[field], 0);
  const peak = $derived(Math.max(1, ...buckets.map(({ calls }) => calls)));
  /** In percent. A single call among thousands still shows. */
  const height = (calls: number) => (calls > 0 ? Math.max(3, (100 * calls) / peak) : 0);
  const summary = ({ calls, failures, holds }: Omit<CallBucket, 'start'>) =>
    `${count(calls, 'call')}, ${number(failures)} failed, ${number(holds)} held`;
  const totals = $derived({ calls: total('calls'), failures: total('failures'), holds: total('holds') });
</script>

{#snippet bar(tone: string, x: number, width: number, calls: number)}
  <rect data-tone={tone} {x} {width} y={100 - height(calls)} height={height(calls)} />
{/snippet}

<figure class="card padded stack tight">
  <figcaption class="row wrap">
    <span data-tone="accent">
      <strong>{number(totals.calls)}</strong>
      {totals.calls === 1 ? 'call' : 'calls'}
    </span>
    <span data-tone="bad"><strong>{number(totals.failures)}</strong> failed</span>
    <span data-tone="attention"><strong>{number(totals.holds)}</strong> held</span>
    <small class="small muted grow">Tallest bar: {number(peak)}</small>
  </figcaption>
  <svg
    viewBox="0 0 {Math.max(1, buckets.length)} 100"
    preserveAspectRatio="none"
    role="img"
    aria-label="Calls over time: {summary(totals)}"
  >
    {#each buckets as bucket, index (index)}
      <g>
        <title>{dateTime(bucket.start)}: {summary(bucket)}</title>
        <rect class="column" x={index} width="1" height="100" />
        {@render bar('accent', index + 0.1, 0.8, bucket.calls)}
        {@render bar('bad', index + 0.1, 0.4, bucket.failures)}
        {@render bar('attention', index + 0.5, 0.4, bucket.holds)}
      </g>
    {/each}
  </svg>
  <div class="row small muted">
    <span class="grow">{buckets[0] && dateTime(buckets[0].start)}</span>
    <span>Now</span>
  </div>
</figure>

<style>
  figcaption {
    gap: var(--space-4);
  }
  figcaption span::before {
    content: '';
    display: inline-block;
    width: 0.5rem;
    height: 0.5rem;
    margin-right: 0.4rem;
    border-radius: 2px;
    background: var(--tone-mark);
  }
  small {
    text-align: right;
  }
  svg {
    width: 100%;
    height: 5rem;
    border-bottom: 1px solid var(--line-strong);
  }
  rect {
    fill: var(--tone-mark);
  }
  rect[data-tone='accent'] {
    opacity: 0.55;
  }
  .column {
    fill: transparent;
  }
  g:hover .column {
    fill: var(--hover);
  }
</style>
