<script lang="ts">
  import { untrack } from 'svelte';
  import { api, type ImportVariable, type Server, type ServerInput, type TestReport } from '@/api';
  import { Button, Disclosure, Form, required, TextField, Tile, WorkspaceField } from '@/components';
  import { addressOf } from '@/lib/labels';
  import { serverPicture } from '@/lib/marks';
  import AdvancedFields from './AdvancedFields.svelte';
  import ConnectionFields from './ConnectionFields.svelte';
  import { completed, toForm } from './form';
  import SignInFields from './SignInFields.svelte';
  import TestResult from './TestResult.svelte';

  interface Props {
    draft: ServerInput;
    variables: ImportVariable[];
    onadded: (server: Server) => Promise<void>;
  }

  let { draft, variables, onadded }: Props = $props();
  let form = $state(untrack(() => toForm(draft)));
  let answers = $state<Record<string, string>>({});
  let element = $state<Form>();
  let testing = $state(false);
  let report = $state.raw<TestReport>();

  const isCommand = $derived(Boolean(draft.command));
  const needed = $derived(variables.filter(({ name }) => JSON.stringify(draft).includes(`\${${name}}`)));

  const input = () =>
    completed(draft, form, (name) =>
      needed.some((variable) => variable.name === name)
        ? required(`answers.${name}`, answers[name] ?? '')
        : undefined,
    );

  async function test() {
    [testing, report] = [true, undefined];
    await element?.attempt(async () => (report = await api.servers.testDraft(input())));
    testing = false;
  }
</script>

<section class="card padded" aria-label={draft.name}>
  <Form bind:this={element} verb="Add server" submit={async () => onadded(await api.servers.add(input()))}>
    <div class="row summary">
      <Tile name={form.name} image={serverPicture(draft)} tone="accent" />
      <div class="grow">
        <h2>{isCommand ? 'A command that runs on this computer' : 'A server on the web'}</h2>
        <p class="mono muted">{addressOf({ ...form, args: form.args ? form.args.split('\n') : [] })}</p>
      </div>
    </div>
    <div class="columns">
      <TextField name="name" label="Name" bind:value={form.name} />
      <WorkspaceField bind:value={form.workspace} />
    </div>
    {#each needed as { name, description, secret } (name)}
      <TextField
        name="answers.{name}"
        label={name}
        hint={description}
        kind={secret ? 'secret' : 'text'}
        bind:value={answers[name]}
      />
    {/each}
    <div class="stack tight">
      <Disclosure title={isCommand ? 'Command and environment' : 'Address and headers'}>
        <ConnectionFields bind:form {isCommand} />
      </Disclosure>
      {#if !isCommand}<Disclosure title="Signing in"><SignInFields bind:form /></Disclosure>{/if}
      <Disclosure title="Advanced"><AdvancedFields bind:form {isCommand} /></Disclosure>
    </div>
    {#if report}<TestResult {report} isDraft />{/if}
    {#snippet actions()}<Button busy={testing} onclick={test}>Test</Button>{/snippet}
  </Form>
</section>

<style>
  .summary {
    gap: var(--space-3);
  }
  h2 {
    font-size: var(--text-m);
  }
</style>
