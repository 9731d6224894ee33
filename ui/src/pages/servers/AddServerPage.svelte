<script lang="ts">
  import { api, failureOf, type Drafts, type Failure, type Server, type ServerInput } from '@/api';
  import { FailureNotice, Notice, Page } from '@/components';
  import { live, router, settled, toast } from '@/state';
  import DraftCard from './DraftCard.svelte';

  const EXAMPLES = 'https://mcp.example.com/mcp\nnpx -y some-mcp-server\n{ "mcpServers": { … } }';

  let text = $state('');
  let drafts = $state.raw<Drafts>();
  let failure = $state.raw<Failure>();

  const typed = settled(() => text.trim(), 300);

  $effect(() => {
    const asked = typed();
    const show = (read?: Drafts, refusal?: Failure) => {
      if (asked === typed()) [drafts, failure] = [read, refusal];
    };
    if (!asked) return show();
    api.servers.draft(asked).then(show, (error: unknown) => show(undefined, failureOf(error)));
  });

  async function added(draft: ServerInput, server: Server) {
    toast.say(`Added ${server.name}.`);
    await live.refresh();
    const servers = drafts?.servers.filter((other) => other !== draft) ?? [];
    if (drafts && servers.length > 0) drafts = { ...drafts, servers };
    else router.go(`/servers/${server.id}`);
  }
</script>

<Page title="Add a server" back={{ href: '#/servers', label: 'Servers' }}>
  <div class="stack tight">
    <label for="source">Paste an address, a command, or the snippet from the server’s README</label>
    <textarea
      id="source"
      class="mono"
      rows="4"
      spellcheck="false"
      placeholder={EXAMPLES}
      aria-invalid={failure && true}
      aria-describedby="source-note"
      bind:value={text}
      {@attach (field) => void requestAnimationFrame(() => field.focus())}></textarea>
    <div id="source-note">
      {#if failure}
        <FailureNotice {failure} />
      {:else if !drafts}
        <p class="muted">Already use servers in a client? <a href="#/servers/import">Import them</a>.</p>
      {/if}
    </div>
  </div>
  {#each drafts?.warnings ?? [] as message, index (index)}<Notice {message} />{/each}
  {#each drafts?.servers ?? [] as draft (draft)}
    <DraftCard {draft} variables={drafts?.variables ?? []} onadded={(server) => added(draft, server)} />
  {/each}
</Page>

<style>
  label {
    font-weight: 500;
  }
</style>
