#!/bin/sh
# Builds the static library $1 into the current folder, src/, for the Rust target $2 if given.
# CARGO_TARGET_DIR, if set, is a developer's cache and is kept; all else is deleted at the end.
set -eu
library=$1
triple=${2:-}

# On Windows cargo does not understand the shell's own paths.
here=$(pwd -W 2>/dev/null || pwd)
scratch=$here/rust/target
trap 'rm -rf "$scratch"' EXIT
target=${CARGO_TARGET_DIR:-$scratch}
mkdir -p "$scratch"
set -- --lib --release --locked --package cytopoint --manifest-path rust/Cargo.toml \
  --target-dir "$target"

# The source package brings its crates. It must keep to two jobs, and write nothing outside itself.
if [ -f rust/vendor.tar.xz ] && [ -z "${CYTOPOINT_SKIP_VENDOR:-}" ]; then
  "$R_HOME/bin/Rscript" --vanilla -e \
    'utils::untar("rust/vendor.tar.xz", exdir = "rust/target", tar = "internal")'
  export CARGO_HOME="$scratch/cargo"
  mkdir -p "$CARGO_HOME"
  printf '[source.crates-io]\nreplace-with = "vendor"\n[source.vendor]\ndirectory = "vendor"\n' \
    >"$CARGO_HOME/config.toml"
  set -- "$@" --offline --jobs 2
fi

if [ -n "$triple" ]; then
  # rustc asks for libgcc_eh when it links build scripts, and Rtools has none.
  printf '!<arch>\n' >"$scratch/libgcc_eh.a"
  export LIBRARY_PATH="$scratch${LIBRARY_PATH:+;$LIBRARY_PATH}"
  set -- "$@" --target "$triple"
fi

cargo build "$@"
cp "$target/$triple/release/$library" "$library"
