#!/usr/bin/env bash
# Makes the tarball of the headless program and, where dpkg is at hand, the .deb of both programs.
# Usage: package.sh BINARY_FOLDER OUTPUT_FOLDER
set -euo pipefail
umask 022
here=$(cd "$(dirname "$0")" && pwd)
binaries=$(cd "$1" && pwd)
mkdir -p "$2"
output=$(cd "$2" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
version=$("$binaries/holdgate" --version | cut -d ' ' -f 2)

make_tarball() {
  local name owner=(--uid 0 --gid 0)
  name=holdgate-$version-$(uname -s | tr '[:upper:]' '[:lower:]')-$(uname -m)
  [[ $(tar --version) == *GNU* ]] && owner=(--owner=0 --group=0 --numeric-owner --sort=name)
  "$here/stage.sh" "$binaries" "$work/$name" headless
  install -m 755 "$here/install.sh" "$work/$name/install.sh"
  tar "${owner[@]}" -C "$work" -czf "$output/$name.tar.gz" "$name"
  echo "$output/$name.tar.gz"
}

# dpkg-shlibdeps runs only in what looks like a source package.
linked_packages() {
  mkdir "$work/debian"
  touch "$work/debian/control"
  (cd "$work" && dpkg-shlibdeps --warnings=0 -O deb/usr/bin/*) | sed 's/^shlibs:Depends=//'
}

# It has no scripts: dpkg's triggers refresh the caches, and removing it touches no home folder.
make_deb() {
  local root=$work/deb architecture depends
  architecture=$(dpkg --print-architecture)
  "$here/stage.sh" "$binaries" "$root/usr" desktop
  mkdir "$root/DEBIAN"
  # The tray library is loaded at run time, so the linker's list lacks it.
  depends="$(linked_packages), libayatana-appindicator3-1, ca-certificates, xdg-utils"
  {
    cat "$here/control"
    echo "Version: $version"
    echo "Architecture: $architecture"
    echo "Installed-Size: $(du -sk "$root/usr" | cut -f 1)"
    echo "Depends: $depends"
  } >"$root/DEBIAN/control"
  (cd "$root" && find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
  dpkg-deb --root-owner-group --build "$root" "$output/holdgate_${version}_$architecture.deb" >/dev/null
  echo "$output/holdgate_${version}_$architecture.deb"
}

make_tarball
if command -v dpkg-shlibdeps >/dev/null; then
  make_deb
else
  echo "No .deb was made: that needs dpkg-dev, on Debian or a relative." >&2
fi
