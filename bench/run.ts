// Runs the benchmarks that are named, or all of them. docs/performance.md explains each.
import os from 'node:os';
import { calls } from './calls.ts';
import { catalogue } from './catalogue.ts';
import { instructions } from './instructions.ts';
import { remote } from './remote.ts';
import { sandbox } from './sandbox.ts';
import { scale } from './scale.ts';
import { search } from './search.ts';
import { soak } from './soak.ts';
import { stopAll } from './support/system.ts';
import { windows } from './windows.ts';

const BENCHMARKS: Record<string, () => Promise<void>> = {
  calls,
  catalogue,
  instructions,
  remote,
  sandbox,
  scale,
  search,
  soak,
  windows,
};

const asked = process.argv.slice(2);
console.log(
  `${os.availableParallelism()} cores of ${os.cpus()[0]?.model}, Linux ${os.release()}, Node ${process.version}`,
);
for (const name of asked.length > 0 ? asked : Object.keys(BENCHMARKS)) {
  const benchmark = BENCHMARKS[name];
  if (!benchmark)
    throw new Error(`There is no benchmark ${name}. There are: ${Object.keys(BENCHMARKS).join(', ')}.`);
  await benchmark();
  await stopAll();
}
process.exit(0);
