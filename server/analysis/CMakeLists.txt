volery_add_library(volery_analysis
  SOURCES analysis.cc boosting.cc hints.cc importance.cc row.cc sample.cc
    space.cc
  PUBLIC volery_format
  PRIVATE absl::strings)
