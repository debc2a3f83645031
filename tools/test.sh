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
  local log status good bad
  log=$(mktemp "$logs/suite.XXXXXX")
  "$@" 2>&1 | tee "$log"
  status=${PIPESTATUS[0]}
  good=$(tally "$log" passed)
  bad=$(tally "$log" failed)
  # A suite that did not build, crashed or ran nothing has failed too.
  if [ "$bad" -eq 0 ] && { [ "$status" -ne 0 ] || [ "$good" -eq 0 ]; }; then bad=1; fi
  count "$good" "$bad" "$(tally "$log" '\(skipped\|ignored\)')"
}

check_rust() {
  local manifest=(--manifest-path src/rust/Cargo.toml)
  lint cargo fmt "${manifest[@]}" --all --check
  lint cargo check "${manifest[@]}" --workspace --locked --quiet
  lint cargo clippy "${manifest[@]}" --workspace --all-targets --locked --quiet -- -D warnings
  suite cargo test "${manifest[@]}" --package cytopoint-engine --lib --locked --quiet
}

check_scripts() {
  local tools=.build/script-lint
  lint "$tools/node_modules/.bin/eslint" --config "$tools/eslint.config.mjs" --max-warnings 0 inst
  lint "$tools/node_modules/.bin/tsc" --project tools/script-lint
}

# Runs a check in the background, and keeps what it prints for the end.
jobs=()
beside() {
  "$@" >"$logs/beside.${#jobs[@]}" 2>&1 &
  jobs+=($!)
}

# These give way to the build, for which all R tests wait.
check_without_r() {
  sh -c 'renice -n 19 -p "$PPID"' >/dev/null
  check_rust
  check_scripts
}

# The build and the R tests mostly keep to one core, so other work runs beside them.
make --no-print-directory build &
build=$!
bash tools/setup.sh develop && bash tools/setup-script-lint.sh || { wait; exit 1; }
beside check_without_r
if wait "$build"; then
  beside lint Rscript tools/lint.R
  beside suite Rscript tools/testthat.R '^[a-n]'
  suite Rscript tools/testthat.R '^[^a-n]'
else
  count 0 1
fi
for job in "${jobs[@]}"; do wait "$job" || count 0 1; done
cat "$logs"/beside.*

read -r passed failed skipped < <(awk '{p += $1; f += $2; s += $3} END {print p, f, s}' "$logs/counts")
echo "$passed passed, $failed failed, $skipped skipped"
[ "$failed" -eq 0 ]
