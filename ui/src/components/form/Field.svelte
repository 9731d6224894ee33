<script lang="ts" module>
  export interface FieldProps {
    /** The field's path in the request, by which a failure finds it. */
    name: string;
    label: string;
    labelHidden?: boolean;
    hint?: string;
  }
</script>

<script lang="ts">
  import { untrack, type Snippet } from 'svelte';
  import { enclosingForm } from './context';

  type Control = { id: string; 'aria-invalid'?: true; 'aria-describedby'?: string };

  let {
    name,
    label,
    labelHidden = false,
    hint,
    children,
  }: FieldProps & { children: Snippet<[Control]> } = $props();

  const id = $props.id();
  const form = enclosingForm();
  const failure = $derived(form?.failureOf(name));

  $effect(() => {
    const current = name;
    return untrack(() => form?.register(current));
  });
</script>

<div>
  <label for={id} class={[labelHidden && 'unseen']}>{label}</label>
  {@render children({
    id,
    'aria-invalid': failure && true,
    'aria-describedby': failure || hint ? `${id}-note` : undefined,
  })}
  {#if failure}
    <p id="{id}-note" class="small failure" role="alert">{failure.message} {failure.suggestion}</p>
  {:else if hint}
    <p id="{id}-note" class="small muted">{hint}</p>
  {/if}
</div>

<style>
  div {
    display: grid;
    align-content: start;
    gap: 0.3125rem;
  }
  label {
    font-weight: 500;
  }
  .failure {
    color: var(--bad);
  }
</style>
