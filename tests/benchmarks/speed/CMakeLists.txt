find_package(SQLite3 REQUIRED)

include(core.cmake)

volery_add_proto(echo_proto cpp echo.proto)
volery_add_proto(echo_grpc grpc echo.proto)
target_link_libraries(echo_grpc PUBLIC echo_proto gRPC::grpc++)

volery_add_program(echo_server SOURCES echo_server.cc LIBRARIES echo_grpc)
volery_add_program(stream_benchmark SOURCES stream_benchmark.cc
  LIBRARIES echo_grpc volery_client)
volery_add_program(load_generator SOURCES load_generator.cc
  LIBRARIES volery_grpc absl::flags absl::flags_parse)
volery_add_program(store_benchmark SOURCES store_benchmark.cc
  LIBRARIES volery_store SQLite::SQLite3 absl::str_format)

get_directory_property(programs BUILDSYSTEM_TARGETS)
add_custom_target(benchmarks)
add_dependencies(benchmarks ${programs})
