<script lang="ts">
  import { Button, Notice } from '@/components';
  import { count, listOf } from '@/lib/format';
  import { confirm } from '@/state';
  import { forgetMove, lastMove, moveBack } from './move.svelte';

  const move = $derived(lastMove());
</script>

{#if move}
  {@const { servers, clients, failures } = move}
  {@const names = listOf(clients.map(({ title }) => title))}
  {@const undo = () =>
    confirm({
      title: 'Go back?',
      consequence:
        'Your clients get their own entries back, and the imported servers and their sign-ins are removed.',
      verb: 'Go back',
      run: moveBack.bind(null, move),
    })}
  <Notice
    tone={failures.length > 0 ? 'attention' : 'good'}
    message="Imported {count(servers.length, 'server')}{names && `, and added Holdgate to ${names}`}."
    suggestion={names && `Restart ${clients.length > 1 ? 'them' : 'it'} to use Holdgate.`}
  >
    {#each failures as failure, index (index)}<p class="small">{failure}</p>{/each}
    {#snippet actions()}
      <Button onclick={undo}>Undo</Button>
      <Button look="quiet" onclick={forgetMove}>Keep</Button>
    {/snippet}
  </Notice>
{/if}
