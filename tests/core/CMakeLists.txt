find_package(hwy CONFIG REQUIRED)

volery_add_test(core_test
  SOURCES harness.cc model_test.cc options_test.cc plain_swarm.cc
    quality_test.cc resume_test.cc solver_test.cc space_test.cc
    dead_ends_test.cc early_stopping_test.cc new_method_test.cc
    noise_test.cc outside_test.cc variables_test.cc
  LIBRARIES volery::core absl::flat_hash_map absl::strings hwy::hwy)

# Apart, because it replaces the allocator.
volery_add_test(core_allocation_test SOURCES allocation_test.cc
  LIBRARIES volery::core)

add_subdirectory(pareto)
add_subdirectory(../benchmarks/native native)
