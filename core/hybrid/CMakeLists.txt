find_path(NLOPT_INCLUDE_DIR nlopt.h REQUIRED)
find_library(NLOPT_LIBRARY nlopt REQUIRED)

target_sources(volery_core PRIVATE direct_search.cc fiber.cc gradient.cc
  hybrid.cc nlopt_stage.cc scripted_stage.cc subspace.cc)
target_include_directories(volery_core SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR})
target_link_libraries(volery_core PRIVATE ${NLOPT_LIBRARY})
