import { refuse } from './context';

export interface Pair {
  name: string;
  value: string;
}

export const toPairs = (map?: Record<string, string> | null): Pair[] =>
  Object.entries(map ?? {}).map(([name, value]) => ({ name, value }));

export function fromPairs(field: string, pairs: Pair[]) {
  const map = new Map<string, string>();
  for (const { name, value } of pairs) {
    const key = name.trim();
    if (!key && !value) continue;
    if (!key) refuse(field, 'Each value needs a name.');
    if (map.has(key)) refuse(field, `${key} is there twice.`);
    map.set(key, value);
  }
  return Object.fromEntries(map);
}
