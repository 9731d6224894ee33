#!/usr/bin/env bash
# Runs a command with a new Windows account under Wine, and ends all that it left running.
set -euo pipefail
WINEPREFIX=$(mktemp -d)
export WINEPREFIX WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe=' WINEPATH=Z:${WINDOWS_NODE//\//\\}
export LC_ALL=C.UTF-8 THROWAWAY_ACCOUNT=true
trap 'wineserver --kill || true; wineserver --wait; rm -rf "$WINEPREFIX"' EXIT

wineserver --persistent
wineboot --init 2>/dev/null
# Node refuses the default, Windows 7.
wine winecfg -v win10
# Rust takes random numbers from this library, which Wine 8 lacks.
library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
[[ -e $library ]] || x86_64-w64-mingw32-gcc -shared -o "$library" "$(dirname "$0")/random.c" -ladvapi32
"$@"
