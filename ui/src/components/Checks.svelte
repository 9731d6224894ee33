<script lang="ts">
  import type { Check } from '@/api';
  import { CircleCheck, CircleMinus, CircleX, TriangleAlert } from './icons';

  let { checks }: { checks: Check[] } = $props();

  const MARKS = {
    ok: { Icon: CircleCheck, tone: 'good', word: 'Passed' },
    warning: { Icon: TriangleAlert, tone: 'attention', word: 'Warning' },
    failed: { Icon: CircleX, tone: 'bad', word: 'Failed' },
    skipped: { Icon: CircleMinus, tone: 'neutral', word: 'Skipped' },
  };
</script>

<ol class="stack">
  {#each checks as check, index (index)}
    {@const { Icon, tone, word } = MARKS[check.status]}
    <li data-tone={tone}>
      <span role="img" aria-label={word}><Icon /></span>
      <div>
        <strong>{check.name}</strong>
        <p class="muted">{check.detail}</p>
        {#if check.fix}<p>{check.fix}</p>{/if}
      </div>
    </li>
  {/each}
</ol>

<style>
  ol {
    gap: var(--space-3);
  }
  li {
    display: flex;
    gap: 0.625rem;
  }
  span {
    flex: none;
    padding-top: 2px;
    color: var(--tone);
  }
  strong {
    display: block;
    font-weight: 500;
  }
  strong::first-letter {
    text-transform: uppercase;
  }
</style>
