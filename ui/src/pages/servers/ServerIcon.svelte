<script lang="ts" module>
  import { api, type Server } from '@/api';

  // eslint-disable-next-line svelte/prefer-svelte-reactivity -- nothing is drawn from the cache itself
  const fetched = new Map<string, Promise<string | undefined>>();

  /** Once for each picture while the window is open. One that fails leaves the mark or the letter. */
  function ownImage(id: number, image?: string | null) {
    const key = `${id} ${image}`;
    if (!fetched.has(key))
      fetched.set(
        key,
        api.servers.image(id).then(
          ({ data_url }) => data_url,
          () => undefined,
        ),
      );
    return fetched.get(key);
  }
</script>

<script lang="ts">
  import { Tile } from '@/components';
  import { serverPicture } from '@/lib/marks';
  import { Query } from '@/state';

  let { server }: { server: Server } = $props();

  const { id, image, has_image } = $derived(server);
  const own = new Query(async () => (has_image ? ownImage(id, image) : undefined));
</script>

<Tile
  name={server.name}
  image={own.value ?? serverPicture(server)}
  tone={server.status === 'ready' ? 'accent' : 'neutral'}
/>
