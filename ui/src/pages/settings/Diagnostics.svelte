<script lang="ts">
  import { api } from '@/api';
  import { Button, Checks, CopyButton, Loaded, Log, Section } from '@/components';
  import { RefreshCw } from '@/components/icons';
  import { Query } from '@/state';

  const diagnosis = new Query(api.gateway.diagnose);
  const report = $derived(
    diagnosis.value?.checks
      .map(({ status, name, detail, fix }) => `${status}: ${name}: ${detail} ${fix ?? ''}`.trim())
      .join('\n'),
  );
</script>

<Section title="Checks" lead="The report holds no secrets.">
  {#snippet actions()}
    <Button icon={RefreshCw} busy={diagnosis.busy} onclick={diagnosis.reload}>Check again</Button>
    <CopyButton label="Copy report" text={report ?? ''} />
  {/snippet}
  <Loaded query={diagnosis} text="Checking…">
    {#snippet children({ checks })}<div class="card padded"><Checks {checks} /></div>{/snippet}
  </Loaded>
</Section>

<Log />
