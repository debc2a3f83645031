#!/usr/bin/env bash
# Runs the engine's tests for 64-bit Arm in an emulator, and checks both crates for Windows and
# macOS. It is for Debian on x86-64, and takes its Rust from conda-forge.
set -euo pipefail
cd "$(dirname "$0")/.."
rust=$PWD/.build/rust-cross
version=1.85.0
arm=aarch64-unknown-linux-gnu
others=(x86_64-pc-windows-msvc aarch64-apple-darwin)

if [ ! -x "$rust/bin/cargo" ]; then
  libraries=()
  for target in x86_64-unknown-linux-gnu $arm "${others[@]}"; do
    libraries+=("rust-std-$target=$version")
  done
  micromamba create -y -q -p "$rust" -c conda-forge --no-deps "rust=$version" "${libraries[@]}"
fi

export PATH=$rust/bin:$PATH CARGO_TARGET_DIR=$PWD/.build/target-cross
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
common=(--manifest-path src/rust/Cargo.toml --locked --quiet)

for target in "${others[@]}"; do
  echo "== cargo check for $target"
  cargo check "${common[@]}" --workspace --target "$target"
done
echo "== cargo test for $arm"
cargo test "${common[@]}" --package cytopoint-engine --lib --target $arm
