#!/usr/bin/env bash
# Runs end-to-end tests on the Node 22 that npm installed: all of them, or the files and folders given.
# Those in tests/windows are for `make test-windows`.
# Flags go to Node, as in: scripts/test.sh --test-name-pattern=refresh tests/main-job
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export PATH=$root/node_modules/.bin:$PATH

flags=()
paths=()
for argument in "$@"; do
  if [[ $argument == -* ]]; then flags+=("$argument"); else paths+=("$argument"); fi
done

files=()
while IFS= read -r file; do files+=("$file"); done < <(
  find "${paths[@]:-$root/tests}" \( -name node_modules -o -name .venv -o -name windows \) -prune -o -name '*.test.mjs' -print | sort
)
if ((${#files[@]} == 0)); then
  echo "No *.test.mjs files found." >&2
  exit 1
fi

exec node --test --test-force-exit --test-concurrency=2 --test-timeout=600000 --test-reporter=spec \
  ${flags[@]+"${flags[@]}"} "${files[@]}"
