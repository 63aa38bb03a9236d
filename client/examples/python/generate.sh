#!/bin/sh
# Generates the stubs and their types into gen/.
set -eu
mkdir -p gen/volery/v1
# A regular package, so that it comes before an installed volery on the path.
touch gen/volery/__init__.py gen/volery/v1/__init__.py
python -m grpc_tools.protoc -I ../../../proto ../../../proto/volery/v1/*.proto \
  --python_out=gen --grpc_python_out=gen --mypy_out=quiet:gen --mypy_grpc_out=quiet:gen
