<script lang="ts">
  let { checked = $bindable(), label, hint }: { checked: boolean; label: string; hint?: string } = $props();
  const id = $props.id();
</script>

<div>
  <input type="checkbox" {id} bind:checked aria-describedby={hint && `${id}-hint`} />
  <label for={id}>{label}</label>
  {#if hint}<p id="{id}-hint" class="small muted">{hint}</p>{/if}
</div>

<style>
  div {
    display: grid;
    grid-template-columns: auto 1fr;
    align-content: start;
    column-gap: 0.625rem;
    min-height: 1.5rem;
  }
  input {
    margin-top: 2px;
  }
  p {
    grid-column: 2;
  }
</style>
