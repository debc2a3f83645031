#!/usr/bin/env bash
# Installs what is missing to run cytopoint ("run"), to test it as well ("develop"), to make its
# source package ("tarball"), or to run code for Arm ("cross").
# Uses apt on Debian and Ubuntu; R packages that apt lacks come from conda-forge or
# install.packages().
set -euo pipefail
cd "$(dirname "$0")/.."
purpose=${1:-run}
updated=false

have() { command -v "$1" >/dev/null 2>&1; }

give_up() {
  printf 'Cannot install %s here. %s\n' "$1" "$2" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; elif have sudo; then sudo "$@"; else return 1; fi
}

apt_ready() {
  have apt-get || return 1
  if ! $updated; then
    as_root apt-get update -qq || return 1
    updated=true
  fi
}

apt_offers() { apt-cache policy "$1" 2>/dev/null | grep 'Candidate: [0-9]' >/dev/null; }

apt_install() {
  apt_ready || return 1
  echo "Installing with apt: $*"
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

rust_needed=$(sed -n 's/^rust-version = "1\.\([0-9]*\)".*/\1/p' src/rust/Cargo.toml)

rust_is_recent() {
  have cargo && have rustc &&
    [ "$(rustc --version | sed 's/^rustc 1\.\([0-9]*\).*/\1/')" -ge "$rust_needed" ]
}

# Debian 12's own rustc is too old; its rustc-web is not.
rust_suffix() { if apt_offers rustc-web; then echo -web; fi; }

install_rust() {
  if have rustup; then
    rustup update stable
  else
    apt_ready && apt_install "rustc$(rust_suffix)" "cargo$(rust_suffix)"
  fi
}

install_rust_linters() {
  if have rustup; then
    rustup component add rustfmt clippy
  else
    apt_ready && apt_install "rustfmt$(rust_suffix)" "rust$(rust_suffix)-clippy"
  fi
}

# Debian 12 lacks it. It needs nothing but R, and conda-forge's build for R 4.3 also runs in 4.2.
install_nanoparquet() {
  have micromamba || return 1
  local prefix build library
  prefix=$(mktemp -d)
  build=$(Rscript -e 'cat(sub("[.]", "", substr(max(getRversion(), "4.3"), 1, 3)))')
  library=$(Rscript -e 'cat(path.expand(Sys.getenv("R_LIBS_USER")))')
  echo "Installing from conda-forge: r-nanoparquet"
  micromamba create -y -q -p "$prefix/env" -c conda-forge --no-deps \
    "r-nanoparquet[version='>=0.4',build='r$build*']" >/dev/null &&
    Rscript -e 'invisible(loadNamespace("nanoparquet", commandArgs(TRUE)))' \
      "$prefix/env/lib/R/library" &&
    mkdir -p "$library" && cp -R "$prefix/env/lib/R/library/nanoparquet" "$library"
  rm -rf "$prefix"
}

install_r_packages() {
  local missing offered=() package origin
  missing=$(Rscript tools/packages.R missing "$purpose")
  [ -n "$missing" ] || return 0
  if apt_ready; then
    for package in $(tr '[:upper:]' '[:lower:]' <<<"$missing"); do
      for origin in cran bioc; do
        if apt_offers "r-$origin-$package"; then offered+=("r-$origin-$package"); fi
      done
    done
    [ ${#offered[@]} -eq 0 ] || apt_install "${offered[@]}" || true
  fi
  if grep -qw nanoparquet <<<"$(Rscript tools/packages.R missing "$purpose")"; then
    install_nanoparquet || true
  fi
  Rscript tools/packages.R install "$purpose"
}

if [ "$purpose" = tarball ]; then
  purpose=develop
  { have pandoc && have pngquant; } || apt_install pandoc pngquant ||
    give_up "pandoc and pngquant" "Install them, then try again."
fi

if [ "$purpose" = cross ]; then
  purpose=run
  { have qemu-aarch64 && have aarch64-linux-gnu-gcc; } ||
    apt_install qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross ||
    give_up "an emulator and a linker for Arm" "Install qemu-user and gcc-aarch64-linux-gnu."
  have micromamba || give_up "Rust for Arm" "Install micromamba, then try again."
fi

if ! have Rscript || ! have cc || { have dpkg && [ ! -e "$(R RHOME)/include/R.h" ] &&
  ! dpkg -s r-base-dev >/dev/null 2>&1; }; then
  apt_install r-base-core r-base-dev fonts-dejavu-core ||
    give_up "R and a C compiler" "Install R 4.2 or later with its build tools, then try again."
fi

if ! rust_is_recent; then
  install_rust || true
  rust_is_recent ||
    give_up "Rust 1.$rust_needed or later" "Install it with rustup, then try again."
fi

if [ "$purpose" = develop ] && ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
  install_rust_linters || give_up "rustfmt and clippy" "Add them to your Rust toolchain."
fi

if [ "$purpose" = develop ] && ! have npm; then
  apt_install nodejs npm || give_up npm "Install Node.js 18.18 or later, then try again."
fi

# The test of the counting sheet skips without a browser. Ubuntu has Chromium only as a snap.
if [ "$purpose" = develop ] && ! have chromium && ! have chromium-browser; then
  { apt_ready && apt_offers chromium && apt_install chromium; } ||
    echo "Chromium is missing, so the counting sheet will not be tested in a browser." >&2
fi

install_r_packages
