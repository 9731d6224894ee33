<script lang="ts">
  import { api, type LogLine } from '@/api';
  import { moment } from '@/lib/format';
  import { visible } from '@/lib/text';
  import { Query } from '@/state';
  import Button from './Button.svelte';
  import CopyButton from './CopyButton.svelte';
  import { RefreshCw } from './icons';
  import Loaded from './Loaded.svelte';
  import Section from './Section.svelte';

  let { server }: { server?: string } = $props();

  const log = new Query(() => api.gateway.logs({ server }), 'events');
  const asText = (lines: LogLine[]) =>
    lines
      .map((line) => [line.at, line.level, line.server, line.message].filter(Boolean).join(' '))
      .join('\n');
</script>

<Section title="Log" lead="Newest first.">
  {#snippet actions()}
    <Button icon={RefreshCw} onclick={log.reload}>Refresh</Button>
    <CopyButton label="Copy log" text={asText(log.value?.lines ?? [])} />
  {/snippet}
  <Loaded query={log}>
    {#snippet children({ lines })}
      <ol class="card padded mono">
        {#each lines.toReversed() as line, index (index)}
          <li data-tone={{ error: 'bad', warn: 'attention' }[line.level.toLowerCase()] ?? 'neutral'}>
            <time class="muted figures" datetime={line.at}>{moment(line.at)}</time>
            <span class="level">{line.level.toLowerCase()}</span>
            <span class="prose">
              {!server && line.server ? `${line.server}: ` : ''}{visible(line.message)}
            </span>
          </li>
        {:else}
          <li class="muted">Nothing has been logged.</li>
        {/each}
      </ol>
    {/snippet}
  </Loaded>
</Section>

<style>
  li {
    display: flex;
    gap: var(--space-3);
    padding: 2px 0;
  }
  time {
    flex: none;
  }
  .level {
    flex: 0 0 5ch;
    color: var(--tone);
    white-space: nowrap;
  }
</style>
