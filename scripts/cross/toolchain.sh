# shellcheck shell=bash
# Sourced: gives `cargo` a standard library for the target in $1, and sets CROSS and `cross_flags`.
# With micromamba the toolchain comes from conda-forge, and without it from rustup.
CROSS=${XDG_CACHE_HOME:-$HOME/.cache}/holdgate-cross
cross_flags=(--locked --target "$1")
export CARGO_TARGET_DIR=$CROSS/target

if command -v micromamba >/dev/null; then
  if [[ ! -e $CROSS/rust/.complete ]]; then
    rm -rf "$CROSS/rust"
    micromamba create --yes --quiet --prefix "$CROSS/rust" --override-channels --channel conda-forge \
      rust=1.96.0 rust-src=1.96.0 rust-std-aarch64-apple-darwin=1.96.0
    touch "$CROSS/rust/.complete"
  fi
  export PATH=$CROSS/rust/bin:$PATH
  # conda-forge has no standard library for this target, so it is built from source.
  if [[ $1 == *-windows-gnu ]]; then
    export RUSTC_BOOTSTRAP=1
    cross_flags+=(-Zbuild-std)
  fi
else
  rustup target add "$1"
fi
