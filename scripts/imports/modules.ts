// Reads which of a crate's modules use which others. Tests are left out.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** A module's path from the crate's root, which is itself the empty path. */
export type ModulePath = string[];

export interface Import {
  from: ModulePath;
  to: ModulePath;
  file: string;
  name: string;
}

interface Module {
  path: ModulePath;
  file: string;
  /** With no comments, literals, tests, `mod` or `use`. */
  code: string;
  children: string[];
  uses: string[][];
  reexports: string[][];
}

const NOISE = /\/\/.*|r#"[^]*?"#|"(?:\\[^]|[^"\\])*"|'(?:\\.|[^'\\])'/g;
const TESTS = /#\[cfg\(test\)\]\s*(?:pub\S* )?mod \w+(?:;| \{[^]*?\n\})/g;
const ITEM = /^pub (?:struct|enum|trait|type|const|fn) (\w+)/gm;
const MOD = /^(?:pub\S* )?mod (\w+);/gm;
const USE = /^[ \t]*(pub\S* )?use ([^;]+);/gm;

export function importsOf(source: string): Import[] {
  const modules = new Map(readModule(source, []).map((module) => [module.path.join('::'), module]));

  /** The module that defines what `path` names, wherever it is re-exported. */
  const home = (module: Module, [first = '', ...rest]: string[]): Module => {
    const next = {
      crate: modules.get(''),
      self: module,
      super: modules.get(module.path.slice(0, -1).join('::')),
    }[first];
    const inner = next ?? modules.get([...module.path, first].join('::'));
    if (inner) return home(inner, rest);
    const brought = [...module.reexports, ...module.uses].find((path) => path.at(-1) === first);
    if (brought) return isOwn(module, brought) ? home(module, brought) : module;
    const globbed = module.reexports
      .filter((path) => path.at(-1) === '*')
      .map((path) => home(module, path.slice(0, -1)));
    return globbed.find(({ code }) => [...code.matchAll(ITEM)].some(([, name]) => name === first)) ?? module;
  };

  return [...modules.values()].flatMap((module) => {
    const inline = [...module.code.matchAll(/(?<![\w:])\w+(?:::\w+)+/g)].map(([path]) => path.split('::'));
    // To re-export a name is not to depend on it.
    const words = new Set(module.code.match(/\b[A-Z]\w*|(?<!\.|fn )\b\w+(?=\()/g));
    const used = module.reexports.filter((path) => words.has(path.at(-1) ?? ''));
    return [...module.uses, ...used, ...inline]
      .filter((path) => isOwn(module, path))
      .map((path) => ({
        from: module.path,
        to: home(module, path).path,
        file: module.file,
        name: path.join('::'),
      }));
  });
}

function isOwn(module: Module, [first = '']: string[]): boolean {
  return ['crate', 'self', 'super', ...module.children].includes(first);
}

function readModule(folder: string, path: ModulePath, file = join(folder, 'lib.rs')): Module[] {
  const text = readFileSync(file, 'utf8').replace(NOISE, '').replace(TESTS, '');
  const children = [...text.matchAll(MOD)].map(([, name = '']) => name);
  const statements = [...text.matchAll(USE)];
  const leavesOf = (isPublic: boolean): string[][] =>
    statements.filter(([, pub]) => Boolean(pub) === isPublic).flatMap(([, , tree = '']) => leaves(tree));
  const code = text.replace(MOD, '').replace(USE, '');
  const inner = children.flatMap((name) => {
    const own = readdirSync(folder).includes(`${name}.rs`) ? `${name}.rs` : join(name, 'mod.rs');
    return readModule(join(folder, name), [...path, name], join(folder, own));
  });
  return [{ path, file, code, children, uses: leavesOf(false), reexports: leavesOf(true) }, ...inner];
}

/** `a::{b, c::{self, d as e}}` as the paths `a::b`, `a::c` and `a::c::d`. */
function leaves(tree: string): string[][] {
  const found: string[][] = [];
  const open: string[][] = [];
  let path: string[] = [];
  for (const [token] of `${tree.replace(/\s+as\s+\w+/g, '')},`.matchAll(/[\w*]+|[{},]/g)) {
    if (token === '{') {
      open.push(path);
      path = [];
    } else if (token === ',' || token === '}') {
      if (path.length > 0)
        found.push([...open.flat(), ...path].filter((part, at) => at === 0 || part !== 'self'));
      if (token === '}') open.pop();
      path = [];
    } else {
      path.push(token);
    }
  }
  return found;
}
