#!/usr/bin/env bash
# Makes the source package in .build/, with the crates inside, from the files that git tracks.
set -euo pipefail
cd "$(dirname "$0")/.."
build=$PWD/.build
stage=$build/tarball/cytopoint
rm -rf "$build/tarball" "$build"/cytopoint_*.tar.gz
mkdir -p "$stage"
git ls-files -z | tar --null -T - -cf - | tar -xf - -C "$stage"

vendor=$build/tarball/vendor
cargo vendor --quiet --locked --manifest-path src/rust/Cargo.toml "$vendor" >/dev/null
Rscript tools/crates.R "$vendor" "$stage"
COPYFILE_DISABLE=1 tar --format=ustar -cf - -C "$build/tarball" vendor |
  xz -9e >"$stage/src/rust/vendor.tar.xz"

# R installs the package to build its vignettes. The developer's cache makes that quick.
cd "$build"
CYTOPOINT_SKIP_VENDOR=true R CMD build "$stage"
package=$(ls cytopoint_*.tar.gz)
mkdir tarball/built
tar -xzf "$package" -C tarball/built
Rscript ../tools/shrink.R tarball/built/cytopoint/inst/doc/*.html
COPYFILE_DISABLE=1 tar --format=ustar -cf - -C tarball/built cytopoint | gzip -9 >"$package"
size=$(wc -c <cytopoint_*.tar.gz)
echo "$(ls "$build"/cytopoint_*.tar.gz): $((size / 1000)) kB"
if [ "$size" -ge 5000000 ]; then
  echo "The source package must stay under 5 MB." >&2
  exit 1
fi
