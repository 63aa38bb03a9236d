#!/usr/bin/env bash
# Usage: scripts/build.sh
#
# Installs the Debian packages that are missing, and builds
# build/bin/volery-server and build/bin/volery.
source "$(dirname "$0")/lib/common.sh"

case ${1:-} in
  "") build_programs ;;
  -h | --help) usage ;;
  *) die "unexpected argument '$1'; see --help" 2 ;;
esac
