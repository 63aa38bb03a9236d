#!/bin/sh
# Generates the stubs into gen/, with the plugin versions that go.mod pins.
set -eu
GOBIN="$PWD/gen/bin" go install \
  google.golang.org/protobuf/cmd/protoc-gen-go \
  google.golang.org/grpc/cmd/protoc-gen-go-grpc

options=paths=source_relative
for name in options problem service session; do
  options="$options,Mvolery/v1/$name.proto=example/gen/volery/v1;voleryv1"
done
PATH="$PWD/gen/bin:$PATH" protoc -I ../../../proto ../../../proto/volery/v1/*.proto \
  --go_out=gen --go_opt="$options" --go-grpc_out=gen --go-grpc_opt="$options"
