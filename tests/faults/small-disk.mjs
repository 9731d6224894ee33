// A file system of a few megabytes, in a mount namespace of its own, that a test can fill or write-protect.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { Gateway, run, scratchDir, startProcess, until } from '../support/index.mjs';

export async function startSmallDisk(t) {
  const home = scratchDir();
  const mount = 'mount -t tmpfs -o size=4m,mode=700 disk "$0" && echo mounted && exec cat';
  const keeper = startProcess(t, 'unshare', ['--map-root-user', '--mount', 'sh', '-c', mount, home]);
  await until('the disk', () => keeper.output.stdout || keeper.output.stderr);
  assert.equal(keeper.output.stderr, '', 'this test needs user namespaces');

  const enter = ['--target', String(keeper.pid), '--user', '--mount', '--preserve-credentials'];
  const seenFromOutside = `/proc/${keeper.pid}/root${home}`;
  const filler = `${seenFromOutside}/filler`;
  const gateway = new Gateway(t, { home, wrapper: ['nsenter', ...enter] });
  gateway.home = seenFromOutside;

  return {
    gateway: await gateway.start(),
    fill: () => assert.throws(() => fs.appendFileSync(filler, Buffer.alloc(8 << 20)), { code: 'ENOSPC' }),
    free: () => fs.rmSync(filler),
    async remount(mode) {
      const { code, stderr } = await run('nsenter', [
        ...enter,
        'mount',
        '--options-mode=ignore',
        '-o',
        `remount,${mode}`,
        home,
      ]);
      assert.equal(code, 0, stderr);
    },
  };
}
