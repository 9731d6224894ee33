import { api, Refused, type CallEvent, type Tool } from '@/api';
import type { JsonObject } from '@/lib/json';
import { live } from '@/state';

/** One tool call from the page, as it goes. */
export class Run {
  running = $state(false);
  progress = $state.raw<Extract<CallEvent, { type: 'progress' }>>();
  result = $state.raw<JsonObject>();
  #abort?: AbortController;

  async start(tool: Tool, values: JsonObject, user?: string) {
    const { signal } = (this.#abort = new AbortController());
    this.running = true;
    this.result = undefined;
    try {
      const input = { arguments: values, user, workspace: live.server(tool.server_id)?.workspace };
      for await (const event of await api.tools.call(tool, input, signal)) {
        if (event.type === 'progress') this.progress = event;
        if (event.type === 'complete') this.result = event.result;
        if (event.type === 'error') throw new Refused(event.error);
      }
      if (!this.result) throw new Error('The reply was lost. The tool may or may not have run.');
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      this.running = false;
      this.progress = undefined;
    }
  }

  stop() {
    this.#abort?.abort();
  }
}
