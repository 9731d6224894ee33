name: Release

on:
  push:
    tags: ['v*']
  # Builds the bundles without making a release.
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  linux:
    # The oldest runner with WebKitGTK 4.1, so that the programs start on older systems too.
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup toolchain install stable --profile minimal && rustup default stable
      - run: make package
      - run: target/release/holdgate demo
      - name: The tag names the version that was built
        if: github.ref_type == 'tag'
        run: test "$(target/release/holdgate --version)" = "holdgate ${GITHUB_REF_NAME#v}"
      - uses: actions/upload-artifact@v4
        with:
          name: linux
          path: dist/*
          if-no-files-found: error

  bundle:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: macos-latest, target: aarch64-apple-darwin, bundle: dmg, suffix: '' }
          - { os: macos-latest, target: x86_64-apple-darwin, bundle: dmg, suffix: '' }
          - { os: windows-latest, target: x86_64-pc-windows-msvc, bundle: nsis, suffix: .exe }
    runs-on: ${{ matrix.os }}
    env:
      TARGET: ${{ matrix.target }}
      BUNDLE: ${{ matrix.bundle }}
      SUFFIX: ${{ matrix.suffix }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: rustup toolchain install stable --profile minimal --target "$TARGET" && rustup default stable
      - name: Build the UI
        run: |
          npm ci --workspace ui --include-workspace-root
          npm run --workspace ui build
      - name: Build the command-line program, which the bundle carries beside the app
        run: |
          cargo build --locked --release -p holdgate --target "$TARGET"
          mkdir -p target/sidecar dist
          cp "target/$TARGET/release/holdgate$SUFFIX" "target/sidecar/holdgate-$TARGET$SUFFIX"
          cp "target/sidecar/holdgate-$TARGET$SUFFIX" dist/
      - name: Bundle the app
        working-directory: src-tauri
        env:
          # An ad-hoc signature, without which Apple silicon calls the app damaged.
          APPLE_SIGNING_IDENTITY: '-'
        run: |
          npx --yes @tauri-apps/cli@2 build --config tauri.cli.conf.json --target "$TARGET" --bundles "$BUNDLE" -- --locked
          cp "../target/$TARGET/release/bundle/$BUNDLE/"*"${SUFFIX:-.dmg}" ../dist/
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist/*
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: [linux, bundle]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - name: Draft the release
        working-directory: dist
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum -- * >../SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --generate-notes -- * ../SHA256SUMS
