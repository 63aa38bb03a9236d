#!/usr/bin/env bash
# Usage: scripts/test-image.sh
#
# Builds docker/Dockerfile and runs the Compose file's job against the image:
# one container serves, two work. Needs root, but no Docker engine or registry.
source "$(dirname "$0")/lib/common.sh"
source "$ROOT/scripts/lib/containers.sh"

case ${1:-} in
  "") ;;
  -h | --help) usage && exit ;;
  *) die "unexpected argument '$1'; see --help" 2 ;;
esac

# Prints a list from the image's configuration, such as .Cmd, as words.
configured() {
  buildah inspect --type image --format "{{range .Docker.Config$1}}{{.}} {{end}}" volery
}

# in_container COMMAND...: the network is this machine's, hence loopback.
in_container() {
  buildah run --volume "$WORK/data:/data" --volume "$WORK/job:/job:ro" \
    --env "VOLERY_TOKEN=$token" --env "VOLERY_SERVER=$address" \
    --env VOLERY_LISTEN=127.0.0.1:0 --env VOLERY_HTTP=127.0.0.1:0 \
    "$container" -- "$@" </dev/null
}

# Runs the image's own command. The shell only notes the process id.
start_server() {
  : >"$WORK/server.out"
  in_container sh -c "echo \$\$ >/data/pid; exec $(configured .Cmd)" >>"$WORK/server.out" &
  server=$!
  until address=$(sed -n 's/^volery-server listening on //p' "$WORK/server.out") &&
    [[ -n $address ]]; do
    kill -0 "$server" 2>/dev/null || die "the server did not start"
    sleep 0.2
  done
}

stop_server() {
  [[ -s $WORK/data/pid ]] || return 0
  kill -TERM "$(<"$WORK/data/pid")"
  rm "$WORK/data/pid"
  wait "$server"
}

healthy() {
  local check
  read -ra check <<<"$(configured .Healthcheck.Test)"
  in_container "${check[@]:1}"
}

work() { in_container sh -c 'cd /job && exec volery run job.yaml --session example --json'; }

prepare_base
trap 'stop_server || true; remove_work' EXIT
buildah build "${CCACHE_VOLUME[@]}" --build-arg "BASE=$BASE" --pull-never \
  --file "$ROOT/docker/Dockerfile" --tag volery "$ROOT"
buildah images volery

container=$(buildah from --pull-never volery)
token=$(od -An -N16 -tx1 /dev/urandom | tr -d ' ')
address=
cp -r "$ROOT/docker/job" "$WORK/job"
chmod -R a+rX "$WORK/job"
# As an engine does, start the volume from the image's folder and its owner.
cp -a "$(buildah mount "$container")/data" "$WORK/data"

say "Serving"
[[ $(in_container id -u) != 0 ]] || die "the image runs as root"
start_server
healthy || die "the health check fails on a running server"
! token=wrong in_container volery list 2>/dev/null || die "a wrong token is accepted"

say "Running the job with two workers"
work >"$WORK/first.json" &
first=$!
work | tee "$WORK/second.json"
wait "$first"
grep -q '"exitflag": *-3' "$WORK/first.json" || die "the job did not reach its objective limit"
cmp "$WORK/first.json" "$WORK/second.json"

say "Stopping, and starting again on the same volume"
stop_server || die "the server did not stop cleanly"
! healthy 2>/dev/null || die "the health check passes with no server"
start_server
in_container volery list | grep example || die "the session was not kept"
stop_server
echo "The image works."
