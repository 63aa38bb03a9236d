#!/usr/bin/env bash
# Compiles the .proto files into the descriptors from which the package builds its messages.
# Usage: generate.sh [OUTPUT]
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
protoc --proto_path="$here/../../proto" \
  --descriptor_set_out="${1:-$here/src/volery/_descriptors.binpb}" \
  volery/v1/{options,problem,session,service}.proto
