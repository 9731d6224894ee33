#!/usr/bin/env bash
# Builds for Windows, lints that build, and runs the tests under Wine. Arguments name end-to-end tests to run alone.
set -euo pipefail
cd "$(dirname "$0")/../.."
target=x86_64-pc-windows-gnu
# shellcheck source=scripts/cross/toolchain.sh
source scripts/cross/toolchain.sh $target
export BUILT=$CARGO_TARGET_DIR/$target/debug WINDOWS_NODE=${WINDOWS_NODE:-$CROSS/node}

if [[ ! -e $WINDOWS_NODE/node.exe ]]; then
  if ! command -v micromamba >/dev/null; then
    echo "Unpack Node 22 for Windows, and set WINDOWS_NODE to the folder that holds node.exe." >&2
    exit 1
  fi
  CONDA_OVERRIDE_WIN=10 micromamba create --yes --quiet --prefix "$WINDOWS_NODE" --platform win-64 --no-deps \
    --override-channels --channel conda-forge nodejs=22
fi

everything=("${cross_flags[@]}" --workspace --all-targets)
cargo build "${everything[@]}"
cp "$BUILT/WebView2Loader.dll" "$BUILT/deps/"
# Unoptimised programs take minutes to compress.
COMPRESSION=off packaging/windows/package.sh "$BUILT" "$BUILT/holdgate-setup.exe"

wine_session=(scripts/loopback-only.sh xvfb-run --auto-servernum scripts/cross/wine-session.sh)
if (($# == 0)); then
  cargo clippy "${everything[@]}" -- -D warnings
  CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine "${wine_session[@]}" cargo test "${everything[@]}" --offline --no-fail-fast
  mapfile -t portable < <(grep '^tests/' tests/portable.txt)
  set -- "${portable[@]}" tests/windows/*.test.mjs
fi

# node.exe crashes on a Unix pipe, so it writes to a file.
report=$CROSS/report.txt
status=0
HOLDGATE_BIN=Z:$BUILT/holdgate.exe "${wine_session[@]}" wine node.exe --require ./scripts/cross/no-keep-alive.cjs \
  --test --test-force-exit --test-concurrency=1 --test-timeout=600000 --test-reporter=spec "$@" \
  >"$report" 2>&1 </dev/null || status=$?
cat "$report"
exit $status
