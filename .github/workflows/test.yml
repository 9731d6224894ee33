name: Test

on: [push, pull_request]

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  linux:
    # Newer runners forbid the user namespaces in which the tests run.
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup toolchain install stable --profile default && rustup default stable
      - run: make test

  desktops:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    env:
      THROWAWAY_ACCOUNT: 'true'
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: rustup toolchain install stable --profile default && rustup default stable
      - run: npm ci && npm run --workspace ui build
      - run: cargo clippy --locked --workspace --all-targets -- -D warnings
      - run: cargo build --locked --workspace --all-targets
      - run: cargo test --locked --workspace --all-targets --no-fail-fast
      - name: The tests that every system runs
        run: grep '^tests/' tests/portable.txt | xargs node --test --test-force-exit --test-concurrency=2
      - name: The tests of Windows and its installer
        if: runner.os == 'Windows'
        run: |
          choco install --yes --no-progress nsis
          PATH="/c/Program Files (x86)/NSIS:$PATH" COMPRESSION=off \
            packaging/windows/package.sh target/debug target/debug/holdgate-setup.exe
          node --test --test-force-exit --test-concurrency=1 tests/windows/*.test.mjs
