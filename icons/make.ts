// Makes the files under icons/generated from the SVGs: node icons/make.ts. Needs rsvg-convert (librsvg).
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const here = import.meta.dirname;

const png = (svg: string, size: number): Buffer =>
  execFileSync('rsvg-convert', [`--width=${size}`, `--height=${size}`, path.join(here, svg)]);

function write(name: string, content: Buffer): void {
  fs.mkdirSync(path.join(here, 'generated'), { recursive: true });
  fs.writeFileSync(path.join(here, 'generated', name), content);
}

/** A Windows icon: a directory of 16-byte entries, then the PNGs that they point to. */
function ico(sizes: number[]): Buffer {
  const directory = Buffer.alloc(6 + 16 * sizes.length);
  directory.writeUInt16LE(1, 2);
  directory.writeUInt16LE(sizes.length, 4);
  let offset = directory.length;
  const images = sizes.map((size, index) => {
    const image = png('icon.svg', size);
    const entry = directory.subarray(6 + 16 * index);
    entry.fill(size % 256, 0, 2);
    entry.writeUInt16LE(1, 4);
    entry.writeUInt16LE(32, 6);
    entry.writeUInt32LE(image.length, 8);
    entry.writeUInt32LE(offset, 12);
    offset += image.length;
    return image;
  });
  return Buffer.concat([directory, ...images]);
}

/** A macOS icon: nested chunks, each a four-letter type and a length that counts its own header. */
function icns(sizeByType: Record<string, number>): Buffer {
  const chunk = (type: string, content: Buffer): Buffer => {
    const header = Buffer.alloc(8);
    header.write(type, 'ascii');
    header.writeUInt32BE(8 + content.length, 4);
    return Buffer.concat([header, content]);
  };
  const images = Object.entries(sizeByType).map(([type, size]) => chunk(type, png('icon.svg', size)));
  return chunk('icns', Buffer.concat(images));
}

for (const size of [32, 48, 64, 128, 256, 512]) write(`${size}x${size}.png`, png('icon.svg', size));
for (const state of ['well', 'needs-you', 'offline'])
  write(`tray-${state}.png`, png(`tray/${state}.svg`, 64));
write('icon.ico', ico([32, 16, 24, 48, 64, 256]));
write('icon.icns', icns({ ic11: 32, ic12: 64, ic07: 128, ic08: 256, ic09: 512, ic10: 1024 }));
