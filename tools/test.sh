#!/usr/bin/env bash
# Runs every lint and test, and ends with the line "N passed, N failed".
set -uo pipefail
cd "$(dirname "$0")/.."
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT
passed=0
failed=0

# A lint counts as one test.
lint() {
  echo "== $*"
  if "$@"; then passed=$((passed + 1)); else failed=$((failed + 1)); fi
}

# A suite reports its own counts in lines that hold "N passed" and "N failed".
suite() {
  echo "== $*"
  "$@" 2>&1 | tee "$logs/suite"
  local status=${PIPESTATUS[0]} good bad
  good=$(grep '^test result:' "$logs/suite" | grep -o '[0-9]* passed' | awk '{n += $1} END {print n + 0}')
  bad=$(grep '^test result:' "$logs/suite" | grep -o '[0-9]* failed' | awk '{n += $1} END {print n + 0}')
  # A suite that did not build, crashed or ran nothing has failed too.
  if [ "$bad" -eq 0 ] && { [ "$status" -ne 0 ] || [ "$good" -eq 0 ]; }; then bad=1; fi
  passed=$((passed + good))
  failed=$((failed + bad))
}

manifest=(--manifest-path src/rust/Cargo.toml)
lint cargo fmt "${manifest[@]}" --all --check
lint cargo check "${manifest[@]}" --workspace --locked --quiet
lint cargo clippy "${manifest[@]}" --workspace --all-targets --locked --quiet -- -D warnings
lint Rscript tools/lint.R
suite cargo test "${manifest[@]}" --package cytopoint-engine --locked --quiet
suite Rscript tools/testthat.R

echo "$passed passed, $failed failed"
[ "$failed" -eq 0 ]
