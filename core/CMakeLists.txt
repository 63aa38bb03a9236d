find_package(hwy CONFIG REQUIRED)

volery_add_library(volery_core
  SOURCES
    driver/async_schedule.cc driver/driver.cc driver/grader.cc
    driver/point_cache.cc driver/round_schedule.cc driver/schedule.cc
    driver/search.cc driver/solver.cc driver/stopping.cc
    options/algorithms.cc options/check.cc options/resolve.cc
    space/encoding.cc space/space.cc
    support/aligned_vector.cc support/portable_math.cc
    swarm/kernels.cc swarm/neighbor_draw.cc swarm/neighborhood.cc swarm/rule.cc
    swarm/swarm.cc swarm/walls.cc
  PUBLIC absl::status absl::statusor
  PRIVATE absl::flat_hash_map absl::strings absl::str_format hwy::hwy)
add_library(volery::core ALIAS volery_core)
target_include_directories(volery_core PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
# Fused multiply-adds would make the points depend on the processor.
target_compile_options(volery_core PRIVATE -ffp-contract=off)

add_subdirectory(auto)
add_subdirectory(hybrid)
