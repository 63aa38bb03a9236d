volery_add_proto(volery_proto cpp
  volery/v1/options.proto
  volery/v1/problem.proto
  volery/v1/service.proto
  volery/v1/session.proto)

volery_add_proto(volery_grpc grpc volery/v1/service.proto)
target_link_libraries(volery_grpc PUBLIC volery_proto gRPC::grpc++)
