// Fails on an import that points up or closes a ring. Its argument is the folder that holds the crates.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { type Import, importsOf } from './modules.ts';

const WITHOUT_RINGS = ['gateway', 'policy', 'clients'];
/** From the bottom up. The gateway's other modules are its root, which is above them all. */
const GATEWAY_LAYERS = [['error', 'json', 'process', 'refusals'], ['state'], ['links'], ['calls'], ['edge']];
/** What waits, stores or sends. */
const NOT_IN_POLICY = /^(tokio|axum|hyper|reqwest|rusqlite|keyring|holdgate-(?!api\b))[\w-]*/gm;

const describe = ({ file, name }: Import): string => `${file} uses ${name}`;

function upward(imports: Import[]): string[] {
  const height = ([top = '']: string[]): number => {
    const at = GATEWAY_LAYERS.findIndex((layer) => layer.includes(top));
    return at < 0 ? GATEWAY_LAYERS.length : at;
  };
  const wrong = imports.filter(({ from, to }) => height(to) > height(from));
  return wrong.map((one) => `${describe(one)}, which is in a layer above it. Send a Change instead.`);
}

/** Among the modules of each folder, a folder counts as one, and so does the folder's own file. */
function rings(imports: Import[]): string[] {
  const edges = new Map<string, Map<string, Import>>();
  for (const one of imports) {
    let depth = 0;
    while (depth < one.from.length && one.from[depth] === one.to[depth]) depth += 1;
    const [from = '', to = ''] = [one.from, one.to].map(
      (path) => `${depth} ${path.slice(0, depth + 1).join('::')}`,
    );
    if (from !== to) edges.set(from, (edges.get(from) ?? new Map<string, Import>()).set(to, one));
  }
  const found: string[] = [];
  const done = new Set<string>();
  const visit = (node: string, trail: [string, Import][]): void => {
    const start = trail.findIndex(([earlier]) => earlier === node);
    if (start >= 0) {
      found.push(
        `These imports make a ring:${trail
          .slice(start)
          .map(([, one]) => `\n  ${describe(one)}`)
          .join('')}`,
      );
    } else if (!done.has(node)) {
      for (const [next, one] of edges.get(node) ?? []) visit(next, [...trail, [node, one]]);
      done.add(node);
    }
  };
  for (const node of edges.keys()) visit(node, []);
  return found;
}

const crates = process.argv[2] ?? 'src-tauri/crates';
const manifest = readFileSync(join(crates, 'policy', 'Cargo.toml'), 'utf8');
const faults = [
  ...[...manifest.matchAll(NOT_IN_POLICY)].map(
    ([name]) => `The policy crate only decides, and may not use ${name}.`,
  ),
  ...upward(importsOf(join(crates, 'gateway', 'src'))),
  ...WITHOUT_RINGS.flatMap((name) => rings(importsOf(join(crates, name, 'src')))),
];
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
