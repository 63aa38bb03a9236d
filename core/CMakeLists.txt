volery_add_library(volery_core PUBLIC absl::status absl::statusor
  PRIVATE absl::strings absl::str_format)
add_library(volery::core ALIAS volery_core)
target_sources(volery_core PRIVATE support/portable_math.cc)
target_include_directories(volery_core PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
# Fused multiply-adds would make the points depend on the processor.
target_compile_options(volery_core PRIVATE -ffp-contract=off)

add_subdirectory(auto)
add_subdirectory(hybrid)
