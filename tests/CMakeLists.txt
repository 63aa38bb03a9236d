find_package(GTest REQUIRED)

add_subdirectory(core)
add_subdirectory(core/auto)
add_subdirectory(core/hybrid)

if(VOLERY_BUILD_PROGRAMS)
  add_subdirectory(client)
  add_subdirectory(formats)
  add_subdirectory(server)
  add_subdirectory(server/analysis)
  add_subdirectory(server/store)
endif()

if(VOLERY_BUILD_FUZZERS)
  add_subdirectory(fuzz/cli)
  add_subdirectory(fuzz/server)
endif()
