<script lang="ts">
  import { countdown } from '@/lib/format';
  import { nowBySecond } from '@/state';

  let { until }: { until: string } = $props();
</script>

<span class="small muted figures" role="timer">{countdown(Date.parse(until) - nowBySecond())} left</span>

<style>
  span {
    flex: none;
  }
</style>
