<!-- Takes the API key that a server asks for, for whoever the server's scope says should hold it. -->
<script lang="ts">
  import { api, type HeldCall, type Server } from '@/api';
  import { Disclosure, Form, required, TextField } from '@/components';
  import { DEFAULT_USER } from '@/lib/labels';
  import { toast } from '@/state';

  let { server, call }: { server: Server; call?: HeldCall } = $props();
  let key = $state('');
  let scheme = $state('Bearer');

  async function submit() {
    const { id, name, auth_scope: scope } = server;
    await api.connections.add({
      server: id,
      scope: scope === 'agent' && !call ? 'workspace' : scope,
      user: scope === 'user' ? (call?.user ?? DEFAULT_USER) : undefined,
      agent: scope === 'agent' ? call?.agent : undefined,
      workspace: (call ?? server).workspace,
      auth_type: 'token',
      credentials: required('credentials', key, 'Paste the key first.'),
      authorization_scheme: scheme.trim(),
    });
    key = '';
    toast.say(`Saved the key for ${name}.`);
  }
</script>

<Form verb="Save key" {submit}>
  <TextField name="credentials" kind="secret" label="API key" bind:value={key} />
  <Disclosure title="How it is sent">
    <TextField
      name="authorization_scheme"
      label="Scheme"
      hint="Goes before the key in the Authorization header. For any other header, use the server’s settings."
      bind:value={scheme}
    />
  </Disclosure>
</Form>
