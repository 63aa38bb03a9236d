# shellcheck shell=bash
# Containers with no engine and no registry: buildah, in a chroot, on a Debian
# root made by mmdebstrap. They share this machine's network.

BASE=localhost/minimal-debian
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker

# Keeps away from the user's own images, in a folder that goes with the script.
buildah() {
  command buildah --storage-driver vfs --root "$WORK/images" --runroot "$WORK/run" "$@"
}

remove_work() { rm -rf --one-file-system "$WORK"; }

# Makes $WORK and the image $BASE. Sets CCACHE_VOLUME to the arguments that lend
# a container this machine's compiler cache, unless CCACHE_DISABLE is set.
prepare_base() {
  ((EUID == 0)) || die "this needs root"
  need_debian image
  WORK=$(mktemp -d)
  chmod 755 "$WORK"
  trap remove_work EXIT

  local archive=$BUILD/minimal-debian.tar container cache
  if [[ ! -f $archive ]]; then
    say "Making $archive"
    mkdir -p "$BUILD"
    quietly mmdebstrap --variant=minbase bookworm "$WORK/base.tar"
    mv "$WORK/base.tar" "$archive"
  fi
  container=$(buildah from scratch)
  quietly buildah add "$container" "$archive" /
  quietly buildah commit --rm "$container" "$BASE"

  CCACHE_VOLUME=()
  cache=$(ccache --get-config cache_dir 2>/dev/null) || return 0
  # shellcheck disable=SC2034
  [[ ! -d $cache || -v CCACHE_DISABLE ]] || CCACHE_VOLUME=(--volume "$cache:/root/.cache/ccache")
}
