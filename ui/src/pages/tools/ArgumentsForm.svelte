<script lang="ts">
  import { SvelteMap } from 'svelte/reactivity';
  import { Button, Form, refuse, SelectField, TextField } from '@/components';
  import { isObject, pretty, type JsonObject } from '@/lib/json';
  import { visible } from '@/lib/text';
  import { argumentsFrom, parametersOf, readJson } from './parameters';

  let { schema, submit }: { schema: unknown; submit: (values: JsonObject) => Promise<void> } = $props();
  let form = $state<Form>();
  let asJson = $state(false);
  let json = $state('');

  const parameters = $derived(parametersOf(schema));
  const texts = new SvelteMap<string, string>();

  function valuesOfJson() {
    const value = readJson('arguments', json.trim() || '{}');
    return isObject(value) ? value : refuse('arguments', 'The arguments must be an object, in { }.');
  }

  function fillFields(values: JsonObject) {
    texts.clear();
    for (const [name, value] of Object.entries(values)) {
      const kind = parameters.find((parameter) => parameter.name === name)?.kind;
      const fits = kind === 'string' ? typeof value === 'string' && !value.includes('\n') : kind;
      if (!fits) refuse('arguments', `The form has no room for this ${name}, so keep to JSON.`);
      texts.set(name, kind === 'string' ? String(value) : JSON.stringify(value));
    }
  }

  function values() {
    if (asJson) return valuesOfJson();
    const missing = parameters.find(({ name, required }) => required && !texts.get(name));
    return missing
      ? refuse(`arguments.${missing.name}`, 'This tool needs a value here.')
      : argumentsFrom(parameters, texts);
  }

  function switchEditor() {
    if (asJson) fillFields(valuesOfJson());
    else json = pretty(argumentsFrom(parameters, texts));
    asJson = !asJson;
  }
</script>

<Form bind:this={form} verb="Run" submit={() => submit(values())}>
  {#if asJson}
    <TextField name="arguments" kind="code" label="Arguments" rows={6} bind:value={json} />
  {:else}
    {#each parameters as { name, description, required, kind, options, placeholder } (name)}
      {@const field = {
        name: `arguments.${name}`,
        label: visible(name) + (required ? '' : ' (optional)'),
        hint: visible(description),
      }}
      {#if options}
        <SelectField
          {...field}
          choices={[
            { value: '', label: 'Not set' },
            ...options.map((value) => ({ value, label: value.replace(/^"|"$/g, '') })),
          ]}
          bind:value={() => texts.get(name) ?? '', (text) => texts.set(name, text)}
        />
      {:else}
        <TextField
          {...field}
          {placeholder}
          kind={kind === 'json' ? 'code' : kind === 'string' ? 'text' : 'number'}
          rows={kind === 'json' ? 2 : undefined}
          bind:value={() => texts.get(name) ?? '', (text) => texts.set(name, text ?? '')}
        />
      {/if}
    {:else}
      <p class="muted">It takes no arguments.</p>
    {/each}
  {/if}
  {#snippet actions()}
    <Button look="quiet" onclick={() => form?.attempt(switchEditor)}>
      {asJson ? 'Use the form' : 'Edit as JSON'}
    </Button>
  {/snippet}
</Form>
