<script lang="ts">
  import type { ImportInput } from '@/api';
  import { Button, Page, Tabs, TextField } from '@/components';
  import { base64Of } from '@/lib/files';
  import { act, settled } from '@/state';
  import ImportPreview from './ImportPreview.svelte';

  let text = $state('');
  let file = $state.raw<ImportInput>();
  let picker = $state<HTMLInputElement>();

  const pasted = settled(() => text.trim(), 300);

  async function choose() {
    const chosen = picker?.files?.[0];
    if (!picker || !chosen) return;
    file = { base64: await base64Of(chosen), file_name: chosen.name };
    // The same file may be chosen again once it is mended.
    picker.value = '';
  }
</script>

<Page
  title="Import servers"
  lead="Holdgate copies them and keeps their secrets safe. Your clients’ files stay as they are."
  back={{ href: '#/servers', label: 'Servers' }}
>
  <Tabs tabs={{ clients: 'From my clients', file: 'From a file', text: 'From text' }}>
    {#snippet children(tab)}
      {#if tab === 'clients'}
        <ImportPreview source={{}} />
      {:else if tab === 'file'}
        <div class="row">
          <input type="file" hidden bind:this={picker} onchange={() => act(choose)} />
          <Button onclick={() => picker?.click()}>Choose a file…</Button>
          <span class="muted">
            {file?.file_name ??
              'Any client’s MCP configuration, an .mcpb bundle, or an export from Holdgate.'}
          </span>
        </div>
        {#if file}{#key file}<ImportPreview source={file} />{/key}{/if}
      {:else}
        <TextField
          name="text"
          kind="code"
          label="Paste a client’s MCP configuration, or an install link"
          rows={7}
          bind:value={text}
        />
        {#if pasted()}{#key pasted()}<ImportPreview source={{ text: pasted() }} />{/key}{/if}
      {/if}
    {/snippet}
  </Tabs>
</Page>
