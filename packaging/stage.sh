#!/usr/bin/env bash
# Lays Holdgate out as under /usr. The package, the tarball and `make install` all start from this.
# Usage: stage.sh BINARY_FOLDER ROOT desktop|headless
set -euo pipefail
umask 022
binaries=$1 root=$2 kind=$3
source=$(cd "$(dirname "$0")/.." && pwd)

put() {
  mkdir -p "$(dirname "$root/$3")"
  install -m "$1" "$2" "$root/$3"
}

completions() {
  mkdir -p "$(dirname "$root/$2")"
  "$binaries/holdgate" completions "$1" >"$root/$2"
}

put 755 "$binaries/holdgate" bin/holdgate
put 644 "$source/LICENSE" share/doc/holdgate/copyright
completions bash share/bash-completion/completions/holdgate
completions zsh share/zsh/vendor-completions/_holdgate
completions fish share/fish/vendor_completions.d/holdgate.fish
"$binaries/holdgate" man --dir "$root/share/man/man1" >/dev/null
gzip -9n "$root"/share/man/man1/*.1

if [[ $(uname) == Linux ]]; then
  put 644 "$source/packaging/holdgate.service" lib/systemd/user/holdgate.service
fi

if [[ $kind == desktop ]]; then
  put 755 "$binaries/holdgate-desktop" bin/holdgate-desktop
  put 644 "$source/packaging/holdgate.desktop" share/applications/holdgate.desktop
  put 644 "$source/icons/icon.svg" share/icons/hicolor/scalable/apps/holdgate.svg
  for size in 32 48 64 128 256 512; do
    put 644 "$source/icons/generated/${size}x$size.png" "share/icons/hicolor/${size}x$size/apps/holdgate.png"
  done
fi
