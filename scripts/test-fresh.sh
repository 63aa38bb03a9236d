#!/usr/bin/env bash
# Usage: scripts/test-fresh.sh [COMMAND...]
#
# Does as a new user would: runs scripts/run.sh, or COMMAND, in a fresh clone of
# HEAD on a minimal Debian 12. Needs root. The clone borrows this machine's
# compiler cache, unless CCACHE_DISABLE is set.
source "$(dirname "$0")/lib/common.sh"
source "$ROOT/scripts/lib/containers.sh"

case ${1:-} in
  -h | --help) usage && exit ;;
  "") set -- scripts/run.sh ;;
esac

prepare_base
container=$(buildah from --pull-never "$BASE")
git clone --quiet --no-hardlinks "$ROOT" "$(buildah mount "$container")/root/volery"
buildah run "${CCACHE_VOLUME[@]}" --workingdir /root/volery "$container" -- "$@"
