#!/usr/bin/env bash
# Installs Holdgate for the current user, under PREFIX (default ~/.local).
# Usage: install.sh [FOLDER]     FOLDER has bin/ and share/; by default it is the one with this script
#        install.sh --uninstall  removes what was installed, and keeps your servers and sign-ins
set -euo pipefail
umask 022
prefix=${PREFIX:-$HOME/.local}
[[ $prefix == /* ]] || prefix=$PWD/$prefix
manifest=$prefix/share/holdgate-installed-files

remove_installed() {
  [[ -f $manifest ]] || return 0
  while IFS= read -r file; do rm -f "$prefix/$file"; done <"$manifest"
  rm "$manifest"
}

refresh_launchers() {
  if command -v update-desktop-database >/dev/null && [[ -d $prefix/share/applications ]]; then
    update-desktop-database -q "$prefix/share/applications" || true
  fi
}

# A session's PATH may lack the prefix, so the launcher and the unit name the program in full.
content_of() {
  local line program=$prefix/bin/$2
  [[ $program == *[[:space:]]* ]] && program="\"$program\""
  while IFS= read -r line; do
    case $line in
      Exec=* | ExecStart=*) printf '%s=%s %s\n' "${line%%=*}" "${program//%/%%}" "${line#* }" ;;
      *) printf '%s\n' "$line" ;;
    esac
  done <"$1"
}

# A program that is running keeps its old file.
put() {
  local target=$1
  case $1 in
    lib/systemd/*) target=share/${1#lib/} ;;
    share/zsh/*) target=share/zsh/site-functions/${1##*/} ;;
  esac
  mkdir -p "$(dirname "$prefix/$target")"
  case $1 in
    *.service) content_of "$1" holdgate >"$prefix/$target.new" ;;
    *.desktop) content_of "$1" holdgate-desktop >"$prefix/$target.new" ;;
    *) cp "$1" "$prefix/$target.new" ;;
  esac
  mv -f "$prefix/$target.new" "$prefix/$target"
  echo "$target" >>"$manifest"
}

if [[ ${1:-} == --uninstall ]]; then
  if [[ ! -f $manifest ]]; then
    echo "Holdgate is not installed under $prefix." >&2
    exit 1
  fi
  remove_installed
  refresh_launchers
  echo "Removed Holdgate from $prefix. Your servers and sign-ins are kept."
  exit
fi

cd "${1:-$(dirname "$0")}"
if [[ ! -x bin/holdgate ]]; then
  echo "$PWD has no bin/holdgate. In a checkout, run 'make install'." >&2
  exit 1
fi
remove_installed
mkdir -p "$prefix/share"
find . -mindepth 2 -type f | while IFS= read -r file; do put "${file#./}"; done
refresh_launchers
echo "Installed Holdgate under $prefix. Next: holdgate import"
[[ :$PATH: == *":$prefix/bin:"* ]] || echo "First add $prefix/bin to your PATH."
