// A million calls, to show that memory, descriptors and the databases stop growing.
import fs from 'node:fs';
import { Gateway, startUpstream } from './support/gateway.ts';
import { descriptors, memoryMb, printTable, range, sum } from './support/system.ts';

const STEPS = 5;
const CALLS_PER_STEP = 200_000;
const AT_ONCE = 32;

function folderMb(folder: string): number {
  const files = fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile());
  return sum(files.map((file) => fs.statSync(`${file.parentPath}/${file.name}`).size)) / 1e6;
}

export async function soak(): Promise<void> {
  const gateway = await Gateway.start();
  await gateway.add('up', { url: `${await startUpstream()}/oauth` });
  const client = await gateway.connect();
  const caller = async (): Promise<void> => {
    for (let call = 0; call < CALLS_PER_STEP / AT_ONCE; call++) await client.echo('up__echo');
  };
  const rows: (string | number)[][] = [['Calls', 'Memory, MB', 'Descriptors', 'Home folder, MB']];
  for (const step of range(STEPS)) {
    await Promise.all(range(AT_ONCE).map(caller));
    rows.push([
      (step + 1) * CALLS_PER_STEP,
      memoryMb(gateway.process, 'VmRSS'),
      descriptors(gateway.process),
      folderMb(gateway.home),
    ]);
  }
  printTable('A million calls', rows);
}
