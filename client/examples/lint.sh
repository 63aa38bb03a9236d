#!/bin/sh
# Runs the linter and type checker of each example's language.
exec "$(dirname "$0")/build.sh" --lint
