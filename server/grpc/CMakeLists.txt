volery_add_library(volery_grpc_server SOURCES grpc_server.cc router.cc
  PUBLIC volery_security volery_service
  PRIVATE absl::synchronization gRPC::grpc++_reflection volery_grpc)
