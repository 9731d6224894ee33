<script lang="ts">
  import { api, type Server } from '@/api';
  import { Badge, Button, Menu, Status, Switch } from '@/components';
  import { count } from '@/lib/format';
  import { addressOf, projectName, SERVER_STATUS } from '@/lib/labels';
  import { signInTo } from '@/pages/waiting/sign-in.svelte';
  import { live, router } from '@/state';
  import { askToRemove, signOut, sync } from './commands';
  import ServerIcon from './ServerIcon.svelte';

  let { server }: { server: Server } = $props();

  const href = $derived(`#/servers/${server.id}`);
  const status = $derived(SERVER_STATUS[server.status]);
  const hasCard = $derived(live.signIns.some(({ server_id }) => server_id === server.id));
  const detail = $derived.by(() => {
    if (status.tone === 'bad' && server.problem) return server.problem.message;
    const tools = server.tool_count > 0 || server.status === 'ready' ? count(server.tool_count, 'tool') : '';
    return [tools, server.description || addressOf(server)].filter(Boolean).join(' · ');
  });
</script>

<li>
  <ServerIcon {server} />
  <div class="grow">
    <div class="row">
      <a class="item-link truncate" {href}>{server.name}</a>
      {#if server.project}<Badge text="in {projectName(server.project)}" />{/if}
      {#if server.changed_tools.length > 0}<Badge tone="attention" text="Tools changed" />{/if}
    </div>
    <p class="small muted truncate"><Status {...status} /> · {detail}</p>
  </div>
  {#if server.status === 'needs_sign_in' && !hasCard}
    <Button aria-label="Sign in to {server.name}" action={() => signInTo(server)}>Sign in</Button>
  {:else if server.status === 'needs_key'}
    <Button {href} aria-label="Enter key for {server.name}">Enter key</Button>
  {:else if server.status === 'quarantined' || server.changed_tools.length > 0}
    <Button {href} aria-label="Review {server.name}">Review</Button>
  {/if}
  <Switch
    label="Use {server.name}"
    on={server.is_enabled}
    set={(is_enabled) => api.servers.change(server.id, { is_enabled })}
  />
  <Menu
    label="More for {server.name}"
    items={[
      { label: 'Show tools', run: () => router.go(`/tools?server=${server.id}`) },
      server.is_enabled && { label: 'Sync', run: () => sync(server) },
      { label: 'Edit', run: () => router.go(`/servers/${server.id}?tab=settings`) },
      server.oauth_authenticated && { label: 'Sign out', run: () => signOut(server) },
      { label: 'Remove…', danger: true, run: () => askToRemove(server) },
    ]}
  />
</li>
