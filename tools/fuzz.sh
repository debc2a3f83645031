#!/usr/bin/env bash
# Gives the readers many damaged files, and then fuzzes the image decoders with libFuzzer on stable
# Rust, for $1 seconds (300 by default).
# The corpus and any findings stay in .build/fuzz/. Needs a C++ compiler.
set -euo pipefail
cd "$(dirname "$0")/.."
CYTOPOINT_MUTATIONS=5 Rscript tools/testthat.R 'read-(damage|containers|window|fibres)|image-read'

work=$PWD/.build/fuzz
mkdir -p "$work"/{corpus,findings,tmp}
Rscript tools/fuzz/seeds.R "$work/corpus"

# The package's own versions of the decoders. Naming the target leaves build scripts uninstrumented.
cp src/rust/Cargo.lock tools/fuzz/
host=$(rustc -vV | sed -n 's/^host: //p')
coverage=(level=4 inline-8bit-counters pc-table trace-compares)
RUSTFLAGS="--cfg fuzzing -C passes=sancov-module ${coverage[*]/#/-C llvm-args=-sanitizer-coverage-}" \
  cargo build --release --manifest-path tools/fuzz/Cargo.toml --target "$host" --target-dir "$work"

TMPDIR=$work/tmp nice "$work/$host/release/decode" "$work/corpus" -artifact_prefix="$work/findings/" \
  -max_total_time="${1:-300}" -max_len=8192 -timeout=10 -malloc_limit_mb=300
