<!-- A form in a dialog, which closes once the form is accepted. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Dialog from '../Dialog.svelte';
  import Form from './Form.svelte';

  interface Props {
    title: string;
    lead?: string;
    verb: string;
    danger?: boolean;
    submit: () => unknown;
    onclose: () => void;
    children?: Snippet;
  }

  let { title, lead, verb, danger, submit, onclose, children }: Props = $props();

  async function submitAndClose() {
    const close = onclose;
    await submit();
    close();
  }
</script>

<Dialog {title} {lead} {onclose}>
  <Form {verb} {danger} submit={submitAndClose} oncancel={onclose} {children} />
</Dialog>
