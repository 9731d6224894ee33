// How long a search of the built-in list takes, and what it adds to an idle gateway.
import { Gateway } from './support/gateway.ts';
import { median, memoryMb, millisOf, printTable, quantile, range } from './support/system.ts';

const QUERIES = ['', 'n', 'notion', 'issues', 'web search', 'stirpe', 'nothing like it'];
const REQUESTS = 1000;

export async function catalogue(): Promise<void> {
  const gateway = await Gateway.start();
  // What serving any request takes is not the catalogue's.
  for (let count = 0; count < REQUESTS; count++) await gateway.api('GET', '/settings');
  const before = memoryMb(gateway.process, 'VmRSS');

  const times: number[] = [];
  for (const index of range(REQUESTS)) {
    const route = `/catalogue?q=${encodeURIComponent(QUERIES[index % QUERIES.length] ?? '')}`;
    times.push(await millisOf(() => gateway.api('GET', route)));
  }
  printTable('The catalogue', [
    ['Measure', 'Result', 'Target'],
    ['A search over REST, median, ms', median(times), 'under 10'],
    ['The same, 99th percentile, ms', quantile(times, 0.99), 'under 10'],
    [`Memory added by ${REQUESTS} searches, MB`, memoryMb(gateway.process, 'VmRSS') - before, 'at most 1'],
  ]);
}
