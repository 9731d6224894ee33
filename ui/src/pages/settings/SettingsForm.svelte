<!-- Some settings as the text of their fields. Saving sends only those that were changed. -->
<script lang="ts" generics="Fields extends object">
  import type { Snippet } from 'svelte';
  import { api, type Settings } from '@/api';
  import { Form, Section } from '@/components';
  import { changedFields, same } from '@/lib/json';
  import { toast } from '@/state';

  interface Props {
    title: string;
    settings: Settings;
    toFields: (settings: Settings) => Fields;
    fromFields: (fields: Fields) => Partial<Settings>;
    children: Snippet<[Fields]>;
  }

  let { title, settings, toFields, fromFields, children }: Props = $props();

  // The fields follow the saved values only when those really change, so a live update keeps an edit.
  const saved = $derived(JSON.stringify(toFields(settings)));
  const fields = $derived.by(() => {
    const editable: Fields = $state(JSON.parse(saved));
    return editable;
  });

  async function submit() {
    const change = changedFields(fromFields(JSON.parse(saved)), fromFields(fields));
    Object.assign(fields, toFields(await api.gateway.changeSettings(change)));
    toast.say('Saved.');
  }
</script>

<Section {title}>
  <div class="card padded">
    <Form verb="Save" disabled={same(fields, JSON.parse(saved))} {submit}>{@render children(fields)}</Form>
  </div>
</Section>
