<script lang="ts">
  import { LoaderCircle } from './icons';
</script>

<span><LoaderCircle /></span>

<style>
  span {
    display: inline-flex;
    flex: none;
    animation: turn 0.9s linear infinite;
  }
  @keyframes turn {
    to {
      rotate: 1turn;
    }
  }
</style>
