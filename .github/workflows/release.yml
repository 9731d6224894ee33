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

  macos:
    strategy:
      fail-fast: false
      matrix:
        target: [aarch64-apple-darwin, x86_64-apple-darwin]
    runs-on: macos-latest
    env:
      TARGET: ${{ matrix.target }}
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
          cp "target/$TARGET/release/holdgate" "target/sidecar/holdgate-$TARGET"
      - name: Bundle the app, signed and notarized where the secrets are set
        working-directory: src-tauri
        env:
          APPLE_CERTIFICATE: ${{ secrets.APPLE_CERTIFICATE }}
          APPLE_CERTIFICATE_PASSWORD: ${{ secrets.APPLE_CERTIFICATE_PASSWORD }}
          # Without at least an ad-hoc signature, Apple silicon calls the app damaged.
          APPLE_SIGNING_IDENTITY: ${{ secrets.APPLE_SIGNING_IDENTITY || '-' }}
          APPLE_ID: ${{ secrets.APPLE_ID }}
          APPLE_PASSWORD: ${{ secrets.APPLE_PASSWORD }}
          APPLE_TEAM_ID: ${{ secrets.APPLE_TEAM_ID }}
        run: |
          # Tauri takes an empty variable for a value.
          [ -n "$APPLE_CERTIFICATE" ] || unset APPLE_CERTIFICATE APPLE_CERTIFICATE_PASSWORD
          [ -n "$APPLE_ID" ] || unset APPLE_ID APPLE_PASSWORD APPLE_TEAM_ID
          npx --yes @tauri-apps/cli@2 build --config tauri.cli.conf.json --target "$TARGET" --bundles app,dmg -- --locked
          bundle=../target/$TARGET/release/bundle
          cp "$bundle"/dmg/*.dmg ../dist/
          cp "$bundle/macos/Holdgate.app/Contents/MacOS/holdgate" "../dist/holdgate-$TARGET"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ env.TARGET }}
          path: dist/*
          if-no-files-found: error

  windows:
    runs-on: windows-latest
    env:
      TARGET: x86_64-pc-windows-msvc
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
      - run: cargo build --locked --release -p holdgate -p holdgate-desktop
      - name: Neither program needs a runtime library
        run: if grep -il 'vcruntime140\.dll' target/release/holdgate*.exe; then exit 1; fi
      - run: choco install --yes --no-progress nsis
      - name: Make the installer, signed where the secrets are set
        env:
          WINDOWS_CERTIFICATE: ${{ secrets.WINDOWS_CERTIFICATE }}
          WINDOWS_CERTIFICATE_PASSWORD: ${{ secrets.WINDOWS_CERTIFICATE_PASSWORD }}
        run: |
          sign() { [ -z "$WINDOWS_CERTIFICATE" ] || pwsh -File packaging/windows/sign.ps1 "$@"; }
          setup=dist/holdgate-$(target/release/holdgate --version | cut -d ' ' -f 2)-setup.exe
          sign target/release/holdgate.exe target/release/holdgate-desktop.exe
          PATH="/c/Program Files (x86)/NSIS:$PATH" packaging/windows/package.sh target/release "$setup"
          sign "$setup"
          cp target/release/holdgate.exe "dist/holdgate-$TARGET.exe"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ env.TARGET }}
          path: dist/*
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: [linux, macos, windows]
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
