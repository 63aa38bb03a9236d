#!/usr/bin/env bash
# Checks the dashboard's types and style. Needs Node.js and npm.
set -euo pipefail
cd "$(dirname "$0")"
[[ node_modules/.package-lock.json -nt package-lock.json ]] || npm ci --no-audit --no-fund
node_modules/.bin/tsc
node_modules/.bin/eslint --max-warnings 0 dashboard
