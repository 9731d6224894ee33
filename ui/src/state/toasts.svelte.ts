import type { Failure } from '@/api';

export interface Toast {
  id: number;
  message: string;
  detail?: string;
  failed: boolean;
}

const MOST_SHOWN = 3;
const SHOWN_MS = 4000;

class Toasts {
  shown = $state.raw<Toast[]>([]);
  #next = 0;

  say(message: string, detail?: string) {
    const id = this.#add({ message, detail, failed: false });
    setTimeout(() => this.dismiss(id), detail ? 2 * SHOWN_MS : SHOWN_MS);
  }

  /** A failure stays until it is dismissed. */
  fail({ message, suggestion }: Failure) {
    this.#add({ message, detail: suggestion, failed: true });
  }

  dismiss(id: number) {
    this.shown = this.shown.filter((toast) => toast.id !== id);
  }

  #add(toast: Omit<Toast, 'id'>) {
    const id = this.#next++;
    const others = this.shown.filter(({ message }) => message !== toast.message);
    this.shown = [...others, { ...toast, id }].slice(-MOST_SHOWN);
    return id;
  }
}

export const toast = new Toasts();
