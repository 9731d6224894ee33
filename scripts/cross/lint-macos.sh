#!/usr/bin/env bash
# Runs clippy for macOS. Nothing is linked, so no SDK is needed and the C compiler can be one that does nothing.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=scripts/cross/toolchain.sh
source scripts/cross/toolchain.sh aarch64-apple-darwin

CC_aarch64_apple_darwin=true AR_aarch64_apple_darwin=true \
  cargo clippy "${cross_flags[@]}" --workspace --all-targets -- -D warnings
