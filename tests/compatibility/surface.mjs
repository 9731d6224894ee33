// What scripts depend on, as lists of small facts. A fact that was recorded must stay true.
import { runCli } from '../support/index.mjs';

export const OPENAPI_SNAPSHOT = `${import.meta.dirname}/snapshots/openapi.json`;
export const FLAGS_SNAPSHOT = `${import.meta.dirname}/snapshots/flags.txt`;

export const currentOpenapi = async () => (await runCli(['openapi'])).json();

/** One line for each route, parameter, status, field, type and enum value. Prose is left out. */
export function apiFacts({ paths, components }) {
  function* facts(node, place) {
    if (Array.isArray(node)) {
      for (const item of node) yield* facts(item, item?.in ? `${place} ${item.name}` : place);
    } else if (node === null || typeof node !== 'object') {
      yield `${place} = ${node}`;
    } else {
      yield place;
      const namesFields = place.endsWith(' properties');
      for (const [key, value] of Object.entries(node)) {
        const isProse = !namesFields && ['description', 'summary', 'tags', 'example'].includes(key);
        if (!isProse) yield* facts(value, `${place} ${key}`);
      }
    }
  }
  return [...facts(paths, 'path'), ...facts(components.schemas, 'schema')];
}

/** One line for each command, flag and listed value in `--help`. */
export async function currentFlags(command = []) {
  const { stdout } = await runCli([...command, '-h']);
  const name = ['holdgate', ...command].join(' ');
  const lines = [name];
  const help = stdout.split(/^Examples?:/m)[0];
  for (const entry of help.split(/\n(?= {2,6}[-<[])/)) {
    const flags =
      entry
        .match(/^ +(?:(-\w), )?(--[\w-]+)/)
        ?.slice(1)
        .filter(Boolean) ?? [];
    const values = entry.match(/\[possible\s+values:([^\]]+)\]/)?.[1].split(',') ?? [];
    lines.push(...flags.map((flag) => `${name} ${flag}`));
    lines.push(...values.map((value) => [name, ...flags.slice(-1), value.trim()].join(' ')));
  }
  for (const [, subcommand] of help.matchAll(/^ {2}([a-z][\w-]*) {2}/gm)) {
    if (subcommand !== 'help') lines.push(...(await currentFlags([...command, subcommand])));
  }
  return lines.filter((line) => !/ (-h|--help)$/.test(line));
}
