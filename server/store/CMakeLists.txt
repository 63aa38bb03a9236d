volery_add_library(volery_store
  SOURCES store.cc memory_store.cc
  PUBLIC absl::status absl::statusor absl::time
  PRIVATE absl::cord absl::strings)
