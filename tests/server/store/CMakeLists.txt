find_package(PostgreSQL REQUIRED)
find_package(SQLite3 REQUIRED)

volery_add_test(store_test
  SOURCES fixture.cc postgres_test.cc sqlite_test.cc store_test.cc
  LIBRARIES volery_store absl::cleanup PostgreSQL::PostgreSQL SQLite::SQLite3)
set_tests_properties(store_test PROPERTIES LABELS threads)
