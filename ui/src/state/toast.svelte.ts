import type { Failure } from '@/api';

interface Note {
  message: string;
  detail?: string;
  failed: boolean;
}

const SHOWN_MS = 4000;

/** The latest word on what happened. A newer one takes its place. */
class Toast {
  shown = $state.raw<Note>();

  say(message: string, detail?: string) {
    const note = (this.shown = { message, detail, failed: false });
    setTimeout(() => this.shown === note && this.dismiss(), detail ? 2 * SHOWN_MS : SHOWN_MS);
  }

  /** A failure does not go by itself. */
  fail({ message, suggestion }: Failure) {
    this.shown = { message, detail: suggestion, failed: true };
  }

  dismiss() {
    this.shown = undefined;
  }
}

export const toast = new Toast();
