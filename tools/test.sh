#!/usr/bin/env bash
# Builds the package, runs every lint and test, and ends with the line "N passed, N failed, N skipped".
set -uo pipefail
cd "$(dirname "$0")/.."
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT

# Each check adds a line with its numbers of passed, failed and skipped tests.
count() { echo "$1 $2 ${3:-0}" >>"$logs/counts"; }

# A lint counts as one test.
lint() {
  echo "== $*"
  if "$@"; then count 1 0; else count 0 1; fi
}

tally() { grep '^test result:' "$1" | grep -o "[0-9]* $2" | awk '{n += $1} END {print n + 0}'; }

# A suite reports its own counts in lines that hold "N passed" and "N failed".
suite() {
  echo "== $*"
  "$@" 2>&1 | tee "$logs/$1"
  local status=${PIPESTATUS[0]} good bad
  good=$(tally "$logs/$1" passed)
  bad=$(tally "$logs/$1" failed)
  # A suite that did not build, crashed or ran nothing has failed too.
  if [ "$bad" -eq 0 ] && { [ "$status" -ne 0 ] || [ "$good" -eq 0 ]; }; then bad=1; fi
  count "$good" "$bad" "$(tally "$logs/$1" '\(skipped\|ignored\)')"
}

check_rust() {
  local manifest=(--manifest-path src/rust/Cargo.toml)
  lint cargo fmt "${manifest[@]}" --all --check
  lint cargo check "${manifest[@]}" --workspace --locked --quiet
  lint cargo clippy "${manifest[@]}" --workspace --all-targets --locked --quiet -- -D warnings
  suite cargo test "${manifest[@]}" --package cytopoint-engine --locked --quiet
}

check_scripts() {
  local tools=.build/script-lint
  lint "$tools/node_modules/.bin/eslint" --config "$tools/eslint.config.mjs" --max-warnings 0 inst
  lint "$tools/node_modules/.bin/tsc" --project tools/script-lint
}

# The build and the R tests mostly keep to one core, so the other checks run beside them.
{ check_rust; check_scripts; } >"$logs/others" 2>&1 &
others=$!
if make --no-print-directory build; then
  lint Rscript tools/lint.R >"$logs/lints" 2>&1 &
  suite Rscript tools/testthat.R
  wait $! || count 0 1
  cat "$logs/lints"
else
  count 0 1
fi
wait "$others" || count 0 1
cat "$logs/others"

read -r passed failed skipped < <(awk '{p += $1; f += $2; s += $3} END {print p, f, s}' "$logs/counts")
echo "$passed passed, $failed failed, $skipped skipped"
[ "$failed" -eq 0 ]
