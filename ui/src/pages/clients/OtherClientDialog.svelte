<script lang="ts">
  import { api } from '@/api';
  import { Dialog, Form, required, TextField, WorkspaceField } from '@/components';
  import { DEFAULT_WORKSPACE } from '@/lib/labels';
  import { router } from '@/state';

  let { onclose }: { onclose: () => void } = $props();
  let name = $state('');
  let workspace = $state(DEFAULT_WORKSPACE);

  async function submit() {
    const agent = await api.agents.add({ name: required('name', name, 'Give it a name.'), workspace });
    router.go(`/clients/${agent.id}?tab=connect`);
  }
</script>

<Dialog title="Another client" lead="Name it, and Holdgate shows what to paste into its settings." {onclose}>
  <Form verb="Continue" {submit} oncancel={onclose}>
    <TextField name="name" label="Name" placeholder="my-app" bind:value={name} />
    <WorkspaceField bind:value={workspace} />
  </Form>
</Dialog>
