import fs from 'node:fs';
import path from 'node:path';

export const ROOT = path.resolve(import.meta.dirname, '../..');
const EXE = process.platform === 'win32' ? '.exe' : '';
export const HOLDGATE_BIN = path.resolve(process.env.HOLDGATE_BIN ?? `${ROOT}/target/debug/holdgate${EXE}`);
export const DESKTOP_BIN = HOLDGATE_BIN.replace(/(\.exe)?$/, '-desktop$1');
export const PYTHON = `${ROOT}/tests/.venv/bin/python`;
export const LOOPBACK_ONLY = `${ROOT}/scripts/loopback-only.sh`;

/** The script behind an npm package's command, such as `mcp-server-everything`. Run it with `process.execPath`. */
export const npmBin = (name) => fs.realpathSync(`${ROOT}/node_modules/.bin/${name}`);

export const filesUnder = (dir) =>
  fs
    .readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.join(entry.parentPath, entry.name));
