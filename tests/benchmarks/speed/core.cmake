find_path(PAGMO_INCLUDE_DIR pagmo/algorithms/pso_gen.hpp REQUIRED)
find_library(PAGMO_LIBRARY pagmo REQUIRED)
find_library(BOOST_SERIALIZATION_LIBRARY boost_serialization REQUIRED)

volery_add_program(core_benchmark
  SOURCES ${CMAKE_CURRENT_LIST_DIR}/core_benchmark.cc
    ${CMAKE_CURRENT_LIST_DIR}/core_pagmo.cc
  LIBRARIES volery::core ${PAGMO_LIBRARY} ${BOOST_SERIALIZATION_LIBRARY})
target_include_directories(core_benchmark SYSTEM PRIVATE ${PAGMO_INCLUDE_DIR})
