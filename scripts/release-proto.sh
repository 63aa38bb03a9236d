#!/usr/bin/env bash
# Usage: scripts/release-proto.sh
#
# Records the protocol as released, in proto/released.binpb. From then on
# scripts/lint.sh refuses changes that break it. Run this for every release.
source "$(dirname "$0")/lib/common.sh"

case ${1:-} in
  "") ;;
  -h | --help) usage && exit ;;
  *) die "unexpected argument '$1'; see --help" 2 ;;
esac

cd "$ROOT"
need_python lint
image=proto/released.binpb
[[ ! -f $image ]] || buf breaking proto --against "$image" ||
  die "the protocol breaks the last release, so $image stays as it is"
buf build proto --exclude-source-info --output "$image"
