volery_add_library(volery_format SOURCES csv.cc export.cc json.cc point.cc
  PUBLIC volery_proto absl::status absl::statusor
  PRIVATE absl::strings nlohmann_json::nlohmann_json)
