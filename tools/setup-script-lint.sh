#!/usr/bin/env bash
# Installs eslint and tsc into .build/script-lint, as tools/script-lint/package-lock.json pins them.
set -euo pipefail
cd "$(dirname "$0")/.."
target=.build/script-lint

# eslint's configuration must lie beside the packages that it imports.
mkdir -p "$target"
cp tools/script-lint/{package.json,package-lock.json,eslint.config.mjs} "$target"
if ! cmp -s "$target/package-lock.json" "$target/installed.json"; then
  echo "Installing with npm: eslint typescript"
  npm ci --prefix "$target" --ignore-scripts --no-audit --no-fund --loglevel=error >/dev/null
  cp "$target/package-lock.json" "$target/installed.json"
fi
