# Defaults for a build of Volery by itself. A parent project keeps its own.
if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
# -O3 would only lengthen the build: the hot loops are vectorized by hand.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

find_program(VOLERY_CCACHE ccache)
if(VOLERY_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Relative paths let checkouts in different folders share the cache, but the
  # precompiled headers of instrumented builds hold absolute ones.
  if(VOLERY_SANITIZE)
    set(ccache_setting CCACHE_SLOPPINESS=pch_defines,time_macros)
  else()
    set(ccache_setting CCACHE_BASEDIR=${PROJECT_SOURCE_DIR})
  endif()
  set(CMAKE_CXX_COMPILER_LAUNCHER env ${ccache_setting} ${VOLERY_CCACHE})
endif()

find_program(VOLERY_LLD ld.lld)
if(VOLERY_LLD)
  add_link_options(-fuse-ld=lld)
endif()
