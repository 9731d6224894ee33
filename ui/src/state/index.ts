export { act, confirm } from './actions.svelte';
export { nowByMinute, nowBySecond } from './clock';
export { live } from './live.svelte';
export { Query, restarting, settled } from './query.svelte';
export { router } from './router.svelte';
export { toast } from './toast.svelte';
