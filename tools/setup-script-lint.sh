#!/usr/bin/env bash
# Installs eslint and tsc into .build/script-lint, as tools/script-lint/package-lock.json pins them.
set -euo pipefail
cd "$(dirname "$0")/.."
target=.build/script-lint

if ! command -v npm >/dev/null; then
  echo "Installing with apt: nodejs npm"
  apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
  [ "$(id -u)" -eq 0 ] || apt=(sudo "${apt[@]}")
  { "${apt[@]}" update && "${apt[@]}" install -y --no-install-recommends nodejs npm >/dev/null; } || {
    echo "Cannot install npm here. Install Node.js 18.18 or later, then try again." >&2
    exit 1
  }
fi

# eslint's configuration must lie beside the packages that it imports.
mkdir -p "$target"
cp tools/script-lint/{package.json,package-lock.json,eslint.config.mjs} "$target"
if ! cmp -s "$target/package-lock.json" "$target/installed.json"; then
  echo "Installing with npm: eslint typescript"
  npm ci --prefix "$target" --ignore-scripts --no-audit --no-fund --loglevel=error >/dev/null
  cp "$target/package-lock.json" "$target/installed.json"
fi
