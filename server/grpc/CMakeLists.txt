volery_add_library(volery_grpc_server SOURCES credentials.cc grpc_server.cc handlers.cc router.cc
  PUBLIC volery_security volery_service
  PRIVATE absl::synchronization gRPC::grpc++_reflection volery_grpc)
