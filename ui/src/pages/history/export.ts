import { api, type EventRecord } from '@/api';
import { toCsv } from '@/lib/csv';
import { save } from '@/lib/files';
import { count } from '@/lib/format';
import { toast } from '@/state';
import { describe } from './events';

type Filter = Record<string, string | boolean | undefined>;
export type Format = 'csv' | 'json';

const LARGEST_PAGE = 10_000;

async function everyPage<Page extends { next?: number | null }>(
  load: (query: Record<string, string | number | boolean | null | undefined>) => Promise<Page>,
  filter: Filter,
) {
  const pages: Page[] = [];
  do pages.push(await load({ ...filter, limit: LARGEST_PAGE, before: pages.at(-1)?.next }));
  while (pages.at(-1)?.next != null);
  return pages;
}

function deliver(noun: string, format: Format, rows: unknown[], csv: () => string) {
  save(`holdgate-${noun}s.${format}`, format === 'csv' ? csv() : JSON.stringify(rows));
  toast.say(`Exported ${count(rows.length, noun)}.`);
}

export async function exportCalls(filter: Filter, format: Format) {
  const calls = (await everyPage(api.history.calls, filter)).flatMap((page) => page.calls);
  deliver('call', format, calls, () =>
    toCsv(
      [
        'at',
        'server_name',
        'tool',
        'method',
        'agent',
        'user',
        'workspace',
        'outcome',
        'duration_ms',
        'held',
        'held_ms',
        'correlation_id',
        'error',
      ],
      calls,
    ),
  );
}

export async function exportEvents(filter: Filter, format: Format) {
  const events = (await everyPage(api.history.events, filter)).flatMap((page) => page.events);
  const toRow = (event: EventRecord) => ({ ...event, message: describe(event).text });
  deliver('event', format, events, () =>
    toCsv(['at', 'type', 'server_name', 'user', 'workspace', 'correlation_id', 'message'], events.map(toRow)),
  );
}
