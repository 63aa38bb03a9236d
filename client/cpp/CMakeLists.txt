volery_add_library(volery_client
  SOURCES
    ask_tell.cc
    backlog.cc
    compatibility.cc
    connection.cc
    evaluation_pool.cc
    link.cc
    masked_error.cc
    minimize.cc
    objective.cc
    posix.cc
    private_server.cc
    problem.cc
    report_queue.cc
    results.cc
    sessions.cc
    setup.cc
    utf8.cc
    worker.cc
    # The rest of volery_format is not installed.
    ${PROJECT_SOURCE_DIR}/proto/format/point.cc
  PUBLIC volery_proto absl::status absl::statusor Threads::Threads
  PRIVATE volery_grpc absl::strings absl::synchronization)
target_include_directories(volery_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
set_target_properties(volery_client PROPERTIES EXPORT_NAME client)
add_library(volery::client ALIAS volery_client)
