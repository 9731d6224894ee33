#!/usr/bin/env bash
# Makes the Windows installer of both programs. It runs on Windows, and wherever else NSIS does.
# Usage: package.sh BINARY_FOLDER OUTPUT_FILE
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
native() { if command -v cygpath >/dev/null; then cygpath --windows --absolute "$1"; else realpath "$1"; fi; }
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml" | head -n 1)

mkdir -p "$(dirname "$2")"
# Only a build with MinGW has the loader as a file of its own.
[[ -e $1/WebView2Loader.dll ]] && loader=-DHAS_LOADER
makensis -V2 -WX "-DVERSION=$version" "-DBINARIES=$(native "$1")" "-DOUTPUT=$(native "$2")" "-DROOT=$(native "$root")" \
  "-DCOMPRESSION=${COMPRESSION:-auto}" ${loader:+"$loader"} "$(native "$root/packaging/windows/installer.nsi")"
