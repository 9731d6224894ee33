import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import test from 'node:test';
import { filesUnder, HOLDGATE_BIN, ROOT, run, scratchDir, scratchEnv } from '../support/index.mjs';

async function output(command, args, options) {
  const result = await run(command, args, options);
  assert.equal(result.code, 0, result.stdout + result.stderr);
  return result.stdout;
}

test(
  'the packages',
  { skip: !fs.existsSync('/usr/bin/dpkg-deb') && 'they are made with dpkg' },
  async (t) => {
    const dist = scratchDir();
    // Compressing debug builds would take most of a minute.
    const env = { ...process.env, DPKG_DEB_COMPRESSOR_TYPE: 'none', GZIP: '-1' };
    const made = await output(`${ROOT}/packaging/package.sh`, [path.dirname(HOLDGATE_BIN), dist], { env });
    const [tarball, deb] = made.trim().split('\n');

    await t.test('the .deb has both programs and all that a desktop and a shell look for', async () => {
      const root = scratchDir();
      await output('dpkg-deb', ['--raw-extract', deb, root]);
      const wanted = [
        'bin/holdgate',
        'bin/holdgate-desktop',
        'lib/systemd/user/holdgate.service',
        'share/bash-completion/completions/holdgate',
        'share/fish/vendor_completions.d/holdgate.fish',
        'share/icons/hicolor/256x256/apps/holdgate.png',
        'share/man/man1/holdgate.1.gz',
        'share/zsh/vendor-completions/_holdgate',
      ];
      assert.deepEqual(
        wanted.filter((file) => !fs.existsSync(`${root}/usr/${file}`)),
        [],
      );
      const launcher = `${root}/usr/share/applications/holdgate.desktop`;
      await output('desktop-file-validate', [launcher]);
      assert.match(fs.readFileSync(launcher, 'utf8'), /^MimeType=x-scheme-handler\/holdgate;$/m);
      assert.match(await output('dpkg-deb', ['--field', deb, 'Depends']), /libwebkit2gtk.*appindicator/);
      assert.deepEqual(
        fs.readdirSync(`${root}/DEBIAN`).sort(),
        ['control', 'md5sums'],
        'no script can touch a home',
      );
    });

    await t.test(
      'the tarball installs for one user, does the main job, and goes without their data',
      async () => {
        const unpacked = scratchDir();
        await output('tar', ['-xzf', tarball, '--strip-components=1', '-C', unpacked]);
        const user = { env: scratchEnv(), cwd: unpacked };
        const local = `${user.env.HOME}/.local`;
        await output('./install.sh', [], user);
        await output(`${local}/bin/holdgate`, ['demo'], user);
        const unit = fs.readFileSync(`${local}/share/systemd/user/holdgate.service`, 'utf8');
        assert.ok(unit.includes(`\nExecStart=${local}/bin/holdgate serve\n`), unit);

        const data = `${local}/share/holdgate/holdgate.db`;
        fs.mkdirSync(path.dirname(data), { recursive: true });
        fs.writeFileSync(data, '');
        await output('./install.sh', ['--uninstall'], user);
        assert.deepEqual(filesUnder(local), [data]);
      },
    );
  },
);
