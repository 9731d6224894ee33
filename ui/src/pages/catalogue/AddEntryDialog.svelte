<script lang="ts">
  import { untrack } from 'svelte';
  import { api, failureOf, type CatalogueEntry, type CatalogueInput, type Server } from '@/api';
  import {
    Code,
    Dialog,
    Disclosure,
    Form,
    Notice,
    required,
    SelectField,
    TextField,
    WorkspaceField,
  } from '@/components';
  import { addressOf, DEFAULT_WORKSPACE } from '@/lib/labels';
  import { lines, visible } from '@/lib/text';
  import { sleep } from '@/lib/timing';
  import { reachOf } from '@/pages/servers/sandbox';
  import { signInTo } from '@/pages/waiting/sign-in.svelte';
  import { live, router, toast } from '@/state';
  import OwnClientSteps from './OwnClientSteps.svelte';

  let { entry, onclose }: { entry: CatalogueEntry; onclose: () => void } = $props();

  const FIRST_ANSWER = { tries: 25, everyMs: 200 };

  let name = $state(untrack(() => entry.id.split('/').at(-1) ?? ''));
  let workspace = $state(DEFAULT_WORKSPACE);
  let values = $state<Record<string, string>>({});
  /** A bundle's inputs are known only once it is downloaded. */
  let inputs = $state.raw(untrack(() => entry.inputs));

  const signsIn = $derived(entry.sign_in === 'oauth' || entry.sign_in === 'own_client');
  const isNeeded = (input: CatalogueInput) => input.required && !input.default;

  /** The command as it will run, but for secrets, which stay holes. */
  const commandLine = $derived.by(() => {
    const inputOf = (hole: string) => inputs.find((input) => `{${input.name}}` === hole);
    const valueOf = (hole: string) => {
      const input = inputOf(hole);
      return (input && !input.secret && (values[input.name]?.trim() || input.default)) || hole;
    };
    const fill = (word: string) => word.replace(/\{[^}]+\}/g, valueOf);
    const args = entry.args.flatMap((word) => (inputOf(word)?.multiple ? lines(fill(word)) : fill(word)));
    const env = Object.entries(entry.env).map(([variable, value]) => `${variable}=${fill(value)}\n`);
    return env.join('') + addressOf({ command: entry.command, args });
  });

  async function asksForSignIn({ id }: Server) {
    for (let left = FIRST_ANSWER.tries; left > 0 && live.server(id)?.status === 'connecting'; left--) {
      await sleep(FIRST_ANSWER.everyMs);
    }
    return live.server(id)?.status === 'needs_sign_in';
  }

  function askFor(error: unknown): never {
    const { field = '', message } = failureOf(error);
    const missing = field?.match(/^inputs\.(.+)/)?.[1];
    if (missing && !inputs.some((input) => input.name === missing)) {
      inputs = [...inputs, { name: missing, description: message, required: true, secret: true }];
    }
    throw error;
  }

  async function submit() {
    const { id, version, sign_in } = entry;
    for (const input of inputs.filter(isNeeded)) required(`inputs.${input.name}`, values[input.name] ?? '');
    const server = await api.servers
      .add({
        catalogue: version ? `${id}@${version}` : id,
        name: required('name', name),
        workspace,
        inputs: values,
      })
      .catch(askFor);
    await live.refresh();
    const needsSignIn = signsIn || (sign_in === 'unknown' && (await asksForSignIn(server)));
    toast.say(`Added ${server.name}.`);
    router.go(`/servers/${server.id}`);
    if (needsSignIn) await signInTo(server);
  }
</script>

{#snippet field(input: CatalogueInput)}
  {@const common = { name: `inputs.${input.name}`, label: visible(input.name) }}
  {@const hint = visible(input.description) + (input.multiple ? '. One on each line.' : '')}
  {#if input.choices?.length}
    <SelectField
      {...common}
      {hint}
      choices={[...new Set(['', ...input.choices])].map((value) => ({
        value,
        label: visible(value || input.default || 'Not set'),
      }))}
      bind:value={() => values[input.name] ?? '', (value) => (values[input.name] = value)}
    />
  {:else}
    <TextField
      {...common}
      {hint}
      kind={input.secret ? 'secret' : 'text'}
      rows={input.multiple && !input.secret ? 2 : undefined}
      placeholder={input.default ?? undefined}
      bind:value={values[input.name]}
    />
  {/if}
{/snippet}

<Dialog title="Add {visible(entry.title)}" lead={visible(entry.description)} {onclose}>
  <Form
    verb={signsIn ? 'Add and sign in' : entry.url ? 'Add and connect' : 'Add and run'}
    {submit}
    oncancel={onclose}
  >
    {#if entry.source === 'registry'}
      <Notice
        tone={entry.url ? 'neutral' : 'attention'}
        message="Published as {visible(entry.id)}, version {visible(entry.version ?? 'unknown')}."
        suggestion={entry.url
          ? 'Your calls go to its publisher.'
          : 'It runs with all of your rights. Add it only if you trust its publisher.'}
      />
    {/if}
    {#if entry.own_client}
      {@const { register_url, advice, redirect_uri = '' } = entry.own_client}
      <OwnClientSteps registerUrl={register_url} {advice} redirectUri={redirect_uri}>
        <TextField name="inputs.client_id" label="Client ID" bind:value={values.client_id} />
        <TextField
          name="inputs.client_secret"
          kind="secret"
          label="Client secret"
          bind:value={values.client_secret}
        />
      </OwnClientSteps>
    {:else}
      {#each inputs.filter(isNeeded) as input (input.name)}{@render field(input)}{/each}
      {#if !inputs.every(isNeeded)}
        <Disclosure title="Optional settings">
          {#each inputs.filter((input) => !isNeeded(input)) as input (input.name)}{@render field(
              input,
            )}{/each}
        </Disclosure>
      {/if}
    {/if}
    <div class="columns">
      <TextField name="name" label="Name" bind:value={name} />
      <WorkspaceField bind:value={workspace} />
    </div>
    {#if entry.url}
      <p class="small muted">It is at <code>{visible(entry.url)}</code>.</p>
    {:else if entry.bundle}
      <div class="stack tight">
        <p>This bundle is downloaded, checked and run:</p>
        <Code label="the bundle" text={`${entry.bundle.url}\nSHA-256 ${entry.bundle.sha256}`} />
      </div>
    {:else}
      <div class="stack tight">
        <p>This will run on your computer:</p>
        <Code label="the command" text={commandLine} />
        {#if entry.sandbox}<p class="small muted">It runs in a sandbox. {reachOf(entry.sandbox)}</p>{/if}
      </div>
    {/if}
  </Form>
</Dialog>
