find_package(PostgreSQL REQUIRED)
find_package(SQLite3 REQUIRED)

volery_add_library(volery_store
  SOURCES chore.cc copy.cc memory_store.cc rows.cc store.cc
    postgres/collector.cc postgres/connection.cc postgres/lease.cc
    postgres/pool.cc postgres/postgres_store.cc postgres/reads.cc
    postgres/schema.cc postgres/url.cc
    sqlite/connection.cc sqlite/reads.cc sqlite/space.cc sqlite/sqlite_store.cc
    sqlite/store_file.cc sqlite/tables.cc sqlite/writer.cc
  PUBLIC absl::status absl::statusor absl::time
  PRIVATE absl::cleanup absl::cord absl::function_ref absl::strings
    PkgConfig::xxhash PostgreSQL::PostgreSQL SQLite::SQLite3 Threads::Threads)
