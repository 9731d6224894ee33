<script lang="ts">
  import { api, failureOf, type Drafts, type Failure, type Server, type ServerInput } from '@/api';
  import { FailureNotice, Notice, Page } from '@/components';
  import Results from '@/pages/catalogue/Results.svelte';
  import { live, restarting, router, settled, toast } from '@/state';
  import DraftCard from './DraftCard.svelte';

  /** What no search has in it: the marks of an address, a snippet or a flag, or the name of a launcher. */
  const DESCRIBES_A_SERVER =
    /[:/\\{=\n]|\s-|\w\.\w+\.\w|^(npx|uvx?|bunx?|pnpm|pipx|node|deno|python3?|docker|claude mcp)\s/;

  let text = $state('');
  let drafts = $state.raw<Drafts>();
  let failure = $state.raw<Failure>();

  const typed = settled(() => text.trim());
  let isCommand = $derived(restarting(false, typed()));
  const isSearch = $derived(!isCommand && !DESCRIBES_A_SERVER.test(typed()));

  $effect(() => {
    const asked = typed();
    const show = (read?: Drafts, refusal?: Failure) => {
      if (asked === typed()) [drafts, failure] = [read, refusal];
    };
    if (isSearch) return show();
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
    <label for="source">Search, or paste an address, a command, a snippet or an install link</label>
    <textarea
      id="source"
      class={[!isSearch && 'mono']}
      rows={Math.min(text.split('\n').length, 8)}
      spellcheck="false"
      placeholder="Notion, issues, https://mcp.example.com/mcp, npx -y some-server…"
      onkeydown={(event) => event.key === 'Enter' && isSearch && !event.isComposing && event.preventDefault()}
      aria-invalid={failure && true}
      aria-describedby="source-note"
      bind:value={text}
      {@attach (field) => void requestAnimationFrame(() => field.focus())}></textarea>
    <div id="source-note">
      {#if failure}
        <FailureNotice {failure} />
      {:else if !typed()}
        <p class="small muted">
          Already use servers in a client? <a href="#/servers/import">Import them</a>, or open
          <a href="#/servers/import?tab=file">an .mcpb bundle</a>.
        </p>
      {/if}
    </div>
  </div>
  {#if isSearch}<Results words={typed()} oncommand={() => (isCommand = true)} />{/if}
  {#each drafts?.warnings ?? [] as message, index (index)}<Notice {message} />{/each}
  {#each drafts?.servers ?? [] as draft (draft)}
    <DraftCard {draft} variables={drafts?.variables ?? []} onadded={(server) => added(draft, server)} />
  {/each}
</Page>

<style>
  label {
    font-weight: 500;
  }
  textarea {
    padding: var(--space-2) var(--space-3);
    resize: none;
  }
</style>
