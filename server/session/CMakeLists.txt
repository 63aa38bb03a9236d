volery_add_proto(volery_records cpp server/session/records.proto
  ROOT ${PROJECT_SOURCE_DIR})
target_link_libraries(volery_records PUBLIC volery_proto)

volery_add_library(volery_session
  SOURCES additions.cc conversions.cc dispatcher.cc feed.cc inheritance.cc
    journal.cc notes.cc pending.cc plan.cc plan_comparison.cc requests.cc
    run.cc run_records.cc run_restore.cc session.cc session_asks.cc
    session_failures.cc session_messages.cc
  PUBLIC volery_core volery_records absl::flat_hash_map absl::flat_hash_set
    absl::time
  PRIVATE volery_format absl::strings PkgConfig::xxhash)
