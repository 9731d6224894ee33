#!/usr/bin/env bash
# Installs what is missing of the named parts, and nothing else. The Makefile calls it.
# On Debian and its relatives it uses apt, through sudo if needed. Elsewhere it says what to install.
set -euo pipefail
cd "$(dirname "$0")/.."

debian_packages_of() {
  case $1 in
    compiler) echo gcc libc6-dev ;;
    desktop)
      echo pkg-config libwebkit2gtk-4.1-dev libayatana-appindicator3-dev librsvg2-dev libxdo-dev libdbus-1-dev \
        xdg-utils desktop-file-utils
      ;;
    lint) echo shellcheck ;;
    sandbox) echo bubblewrap ;;
    test)
      echo bsdutils ca-certificates chromium curl dbus dunst fonts-dejavu-core git gnome-keyring iproute2 libfaketime \
        libglib2.0-bin libsecret-tools mount openssl procps python3-dbus python3-gi python3-venv util-linux \
        microsocks nginx-light openbox tinyproxy-bin webkit2gtk-driver wmctrl xauth xclip xdotool xvfb
      ;;
    package) echo dpkg-dev ;;
    bench) echo iproute2 nginx-light openssl python3-venv tinyproxy-bin util-linux valgrind ;;
    fuzz) echo g++ ;;
    windows) echo gcc-mingw-w64-x86-64-win32 iproute2 nsis util-linux wine wine64 xauth xvfb ;;
    ui | npm) ;;
    *)
      echo "Unknown part: $1" >&2
      return 2
      ;;
  esac
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    echo "Run this as root, then try again: $*" >&2
    return 1
  fi
}

install_debian_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This needs your system's equivalents of these Debian packages, if it lacks them: $*" >&2
    return
  fi
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | sort -u) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}" >&2
  # One unreachable source among several must not stop the install.
  as_root apt-get update -qq || true
  as_root env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -y -qq \
    --no-install-recommends "${missing[@]}"
}

# Runs a command unless it has already succeeded for this content of the file.
once_per_content() {
  local file=$1 stamp=$2
  shift 2
  cmp -s "$file" "$stamp" && return
  "$@"
  cp "$file" "$stamp"
}

# Some packages ask for Node 22, which is itself among them, so the warnings about engines are noise.
install_npm_packages() {
  once_per_content package-lock.json "node_modules/.installed-$1" npm install --no-save --loglevel=error "${@:2}"
}

install_rust_linters() {
  cargo fmt --version &>/dev/null && cargo clippy --version &>/dev/null && return
  rustup component add rustfmt clippy || {
    echo "Install rustfmt and clippy for your Rust toolchain, then try again." >&2
    return 1
  }
}

install_python_packages() {
  python3 -m venv "$1/.venv"
  "$1/.venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$1/requirements.txt"
}

# The conformance suite's reference server is only in the SDK's source distribution.
unpack_python_sdk_source() {
  local source=tests/.venv/mcp-source
  rm -rf "$source"
  tests/.venv/bin/pip download --quiet --disable-pip-version-check --no-deps --no-binary mcp --dest "$source" \
    "$(grep '^mcp==' tests/requirements.txt)"
  tar --extract --strip-components=1 --no-same-owner --directory "$source" --file "$source"/mcp-*.tar.gz
}

packages=()
for part in "$@"; do
  names=$(debian_packages_of "$part")
  for name in $names; do packages+=("$name"); done
done
((${#packages[@]} == 0)) || install_debian_packages "${packages[@]}"

for part in "$@"; do
  case $part in
    ui) cmp -s package-lock.json node_modules/.installed-all ||
      install_npm_packages ui --workspace ui --include-workspace-root ;;
    npm) install_npm_packages all ;;
    lint) install_rust_linters ;;
    test)
      once_per_content tests/requirements.txt tests/.venv/requirements.txt install_python_packages tests
      once_per_content tests/requirements.txt tests/.venv/mcp-source/.unpacked unpack_python_sdk_source
      ;;
    bench)
      once_per_content bench/servers/package-lock.json bench/servers/node_modules/.installed \
        npm ci --prefix bench/servers --loglevel=error
      once_per_content bench/requirements.txt bench/.venv/requirements.txt install_python_packages bench
      ;;
    fuzz) cargo fuzz --version &>/dev/null || cargo install --locked cargo-fuzz ;;
  esac
done
