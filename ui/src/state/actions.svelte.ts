import { failureOf } from '@/api';
import { live } from './live.svelte';
import { toast } from './toast.svelte';

/** Does what a button asks for. A failure becomes a toast, and either way the page shows the new state. */
export async function act(work: () => unknown) {
  try {
    await work();
  } catch (error) {
    toast.fail(failureOf(error));
  }
  await live.afterChange();
}

export interface Question {
  title: string;
  consequence: string;
  verb: string;
  run: () => Promise<unknown>;
}

export const confirmation = $state<{ question?: Question }>({});

/** Asks before doing something that cannot be undone. */
export function confirm(question: Question) {
  confirmation.question = question;
}
