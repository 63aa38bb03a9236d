volery_add_proto(volery_records cpp server/session/records.proto
  ROOT ${PROJECT_SOURCE_DIR})
target_link_libraries(volery_records PUBLIC volery_proto)

volery_add_library(volery_session
  SOURCES conversions.cc dispatcher.cc feed.cc plan.cc requests.cc run.cc
    run_restore.cc session.cc
  PUBLIC volery_core volery_records absl::flat_hash_map absl::time
  PRIVATE volery_format absl::flat_hash_set absl::strings PkgConfig::xxhash)
