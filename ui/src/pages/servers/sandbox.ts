import type { SandboxSettings } from '@/api';
import { same } from '@/lib/json';
import { lines } from '@/lib/text';

export const PROJECT = '${project}';
const ALL_PUBLIC = '*';

export interface SandboxForm {
  isOn: boolean;
  read: string;
  write: string;
  network: string;
}

export const FILE_CHOICES = [
  { value: 'none', label: 'None of my files', lists: { read: [], write: [] } },
  { value: 'read', label: 'This project only, to read', lists: { read: [PROJECT], write: [] } },
  { value: 'write', label: 'This project only', lists: { read: [], write: [PROJECT] } },
];

export const NETWORK_CHOICES = [
  { value: 'none', label: 'No network', lists: { network: [] } },
  { value: 'public', label: 'The internet, but not my own network', lists: { network: [ALL_PUBLIC] } },
];

export interface PlainChoice {
  value: string;
  label: string;
  lists: Partial<SandboxSettings>;
}

export const listsOf = ({ read, write, network }: SandboxForm): SandboxSettings => ({
  read: lines(read),
  write: lines(write),
  network: lines(network),
});

export const formOf = (sandbox?: SandboxSettings | null): SandboxForm => ({
  isOn: Boolean(sandbox),
  read: sandbox?.read.join('\n') ?? '',
  write: sandbox?.write.join('\n') ?? '',
  network: sandbox?.network.join('\n') ?? '',
});

export const chosenOf = (choices: PlainChoice[], lists: SandboxSettings) =>
  choices.find((choice) => same({ ...lists, ...choice.lists }, lists));

/** A sentence that says what a confined command reaches. */
export function reachOf({ read, write, network }: SandboxSettings): string {
  const named = (entry: string) =>
    entry
      .replace(PROJECT, 'the project')
      .replace(/^\*(?=:|$)/, 'any public host')
      .replace(/^\{(.+)\}$/, 'its $1');
  const listed = (verb: string, entries: string[]) =>
    entries.length > 0 ? [`${verb} ${entries.map(named).join(', ')}`] : [];
  const files =
    [...listed('reads', read), ...listed('changes', write)].join('; ') || 'sees none of your files';
  return `It ${files}, and ${listed('connects to', network)[0] ?? 'has no network'}.`;
}
