<script lang="ts">
  import { api, type ClientChange, type McpClient } from '@/api';
  import { Button, Checkbox, Code, Dialog, Disclosure, Form, Loaded, Notice } from '@/components';
  import { listOf } from '@/lib/format';
  import { Query } from '@/state';

  let { client, onclose }: { client: McpClient; onclose: () => void } = $props();
  let turnOff = $state(true);
  let done = $state.raw<ClientChange>();

  const plan = new Query(() => api.clients.connect(client.id, { dry_run: true }));

  async function submit() {
    done = await api.clients.connect(client.id, {
      turn_off_imported: turnOff && Boolean(plan.value?.imported.length),
    });
  }
</script>

<Dialog title="Connect {client.title}" {onclose}>
  {#if done}
    <Notice tone={done.problem ? 'attention' : 'good'} message={done.message} />
    {#if done.backup}<p class="small muted">The file as it was is kept at <code>{done.backup}</code>.</p>{/if}
    <div class="row end">
      <Button look="primary" onclick={onclose} {@attach (button) => button.focus()}>Done</Button>
    </div>
  {:else}
    <Loaded query={plan}>
      {#snippet children({ file, entry, imported, warnings, problem })}
        <Form verb="Connect" {submit} oncancel={onclose}>
          <p>
            Holdgate adds one entry to <code>{file}</code> and keeps a backup. Disconnecting takes it out again.
          </p>
          {#if problem}
            <Notice {...problem} />
          {:else if imported.length > 0}
            <Checkbox
              label="Turn off {listOf(imported)} in {client.title}"
              hint="Holdgate offers the same tools, which would otherwise appear twice. Disconnecting undoes this."
              bind:checked={turnOff}
            />
          {/if}
          {#each warnings as message, index (index)}<Notice {message} />{/each}
          <Disclosure title="Show the entry"><Code label="the entry" text={entry} /></Disclosure>
        </Form>
      {/snippet}
    </Loaded>
  {/if}
</Dialog>
