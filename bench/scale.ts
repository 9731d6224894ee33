// The largest sizes that Holdgate is built for, each beside a tenth of it.
import { Gateway, startUpstream } from './support/gateway.ts';
import {
  cpuMicros,
  median,
  memoryMb,
  millisOf,
  printTable,
  quantile,
  range,
  until,
} from './support/system.ts';

type Figures = Record<string, number>;
type Case = (gateway: Gateway, upstream: string, share: number) => Promise<Figures>;

const QUERIES = [
  'create invoice',
  'search for a contact',
  'delete the page',
  'list',
  'permission',
  'update report label order',
];

/** The gateway's CPU time for `work`, and its peak memory. */
async function cost(gateway: Gateway, name: string, work: () => Promise<unknown>): Promise<Figures> {
  const before = cpuMicros(gateway.process);
  await work();
  return {
    [`${name}: CPU, ms`]: (cpuMicros(gateway.process) - before) / 1000,
    [`${name}: peak memory, MB`]: memoryMb(gateway.process, 'VmHWM'),
  };
}

const manyTools: Case = async (gateway, upstream, share) => {
  const servers = 200 * share;
  for (const index of range(servers)) await gateway.add(`s${index}`, { url: `${upstream}/many/${index}` });
  const alone = await Gateway.start();
  await alone.add('s0', { url: `${upstream}/many/0` });
  const [crowded, single] = [await gateway.connect(), await alone.connect()];
  const ratios: number[] = [];
  while (ratios.length < 3000)
    ratios.push(
      (await millisOf(() => crowded.echo('s0__echo'))) / (await millisOf(() => single.echo('s0__echo'))),
    );
  await alone.stop();

  await gateway.stop();
  let list = '';
  const restart = await millisOf(async () => {
    await gateway.launch();
    list = await (await gateway.connect()).request('tools/list');
  });
  if (list.split('"inputSchema"').length - 1 !== servers * 50)
    throw new Error('Tools are missing after the restart.');
  await until('the lists to be checked', async () => {
    const before = cpuMicros(gateway.process);
    await new Promise((resolve) => setTimeout(resolve, 300));
    return cpuMicros(gateway.process) - before < 1000;
  });

  await gateway.setAgent({ tool_mode: 'search' });
  const searcher = await gateway.connect();
  const search = (query: string): Promise<number> =>
    millisOf(() => searcher.result('tools/call', { name: 'search_tools', arguments: { query } }));
  const first = await search('first');
  const searches: number[] = [];
  for (const query of range(20).flatMap(() => QUERIES)) searches.push(await search(query));
  return {
    '200 servers, 10,000 tools: a call, over one with a single server': median(ratios),
    'From starting the gateway to the whole list, ms': restart,
    'The list, kB': list.length / 1000,
    'The list in search mode, kB': (await searcher.request('tools/list')).length / 1000,
    'First search, which builds the index, ms': first,
    'A search, median, ms': median(searches),
    'A search, 95th percentile, ms': quantile(searches, 0.95),
    'Peak memory, MB': memoryMb(gateway.process, 'VmHWM'),
  };
};

const inFlight: Case = async (gateway, upstream, share) => {
  await gateway.add('up', { url: `${upstream}/open` });
  const client = await gateway.connect();
  return cost(gateway, '1,000 calls in flight', () =>
    Promise.all(range(1000 * share).map(() => client.echo('up__echo', { delay: 2000 }))),
  );
};

const held: Case = async (gateway, upstream, share) => {
  await gateway.add('up', { url: `${upstream}/oauth` });
  const client = await gateway.connect();
  const holdAndConsent = async (count: number): Promise<number> => {
    await fetch(`${upstream}/revoke-all`);
    const results = Promise.all(range(count).map(() => client.echo('up__echo')));
    const isHeld = async (): Promise<boolean> =>
      (await gateway.api<{ held_calls: object[] }>('GET', '/held-calls')).held_calls.length === count;
    await until('the calls to be held', isHeld, 200);
    const [prompt, ...others] = (await gateway.api<{ sign_ins: { auth_url: string }[] }>('GET', '/sign-ins'))
      .sign_ins;
    if (!prompt || others.length > 0) throw new Error('There was not exactly one prompt.');
    return millisOf(() => Promise.all([fetch(prompt.auth_url), results]));
  };
  const single: number[] = [];
  while (single.length < 9) single.push(await holdAndConsent(1));
  let last = 0;
  const figures = await cost(
    gateway,
    '1,000 calls held',
    async () => (last = await holdAndConsent(1000 * share)),
  );
  return {
    ...figures,
    'From consent to the last result, ms': last,
    'The same for one held call, ms': median(single),
  };
};

const largeMessage: Case = async (gateway, upstream, share) => {
  await gateway.add('up', { url: `${upstream}/open` });
  const client = await gateway.connect();
  return cost(gateway, '20 MB each way', () =>
    client.echo('up__echo', { message: 'm'.repeat(20e6 * share) }),
  );
};

export async function scale(): Promise<void> {
  const upstream = await startUpstream();
  const rows: (string | number)[][] = [['', 'A tenth', 'Full size']];
  for (const measure of [manyTools, inFlight, held, largeMessage]) {
    const at = async (share: number): Promise<Figures> => {
      const gateway = await Gateway.start();
      return measure(gateway, upstream, share).finally(() => gateway.stop());
    };
    const [tenth, full] = [await at(0.1), await at(1)];
    rows.push(...Object.entries(full).map(([name, value]) => [name, tenth[name] ?? NaN, value]));
  }
  printTable('Scale', rows);
}
