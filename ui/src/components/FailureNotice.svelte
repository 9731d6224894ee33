<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Failure, MetadataStatus } from '@/api';
  import { webLink } from '@/lib/text';
  import Disclosure from './Disclosure.svelte';
  import Notice from './Notice.svelte';

  let { failure, actions }: { failure: Failure; actions?: Snippet } = $props();

  const describe = (found?: MetadataStatus | null) =>
    found && `${found.url_checked}: ${found.found ? 'found' : (found.error ?? 'not found')}`;

  const registerAt = $derived(webLink(failure.details?.register_url ?? ''));
  const details = $derived.by(() => {
    const registration = failure.details?.dcr_status;
    return Object.entries({
      Server: failure.details?.server_url,
      'Its metadata': describe(failure.details?.protected_resource_metadata),
      'Provider’s metadata': describe(failure.details?.authorization_server_metadata),
      Registration: registration?.attempted && (registration.success ? 'accepted' : registration.error),
      'Redirect address': failure.details?.redirect_uri,
      Code: failure.error_code,
      Log: failure.debug_hint,
    }).filter(([, value]) => value);
  });
</script>

<Notice tone="bad" message={failure.message} suggestion={failure.suggestion} {actions}>
  {#if registerAt}
    <p><a href={registerAt} target="_blank">Register an app with the provider</a></p>
  {/if}
  {#if details.length > 0}
    <div>
      <Disclosure title="Details">
        <dl class="facts small">
          {#each details as [name, value] (name)}
            <dt>{name}</dt>
            <dd>{value}</dd>
          {/each}
        </dl>
      </Disclosure>
    </div>
  {/if}
</Notice>

<style>
  div {
    margin-top: var(--space-2);
  }
</style>
