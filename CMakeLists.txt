cmake_minimum_required(VERSION 3.25)
project(volery VERSION 1.0.0 LANGUAGES C CXX
  DESCRIPTION "Particle swarm optimization as a service")

option(VOLERY_BUILD_CLIENT "Build the C++ client library" ON)
option(VOLERY_BUILD_PROGRAMS "Build volery-server and volery" ON)
option(VOLERY_BUILD_TESTS "Build the tests and examples" OFF)
option(VOLERY_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(VOLERY_BUILD_FUZZERS "Build the fuzzers; needs Clang and VOLERY_SANITIZE=address" OFF)
option(VOLERY_WERROR "Make compiler warnings errors" OFF)
set(VOLERY_SANITIZE "" CACHE STRING "address (with UBSan), thread, or nothing")

include(cmake/Toolchain.cmake)
include(cmake/Sanitizers.cmake)
include(cmake/Targets.cmake)

find_package(absl REQUIRED)
find_package(Threads REQUIRED)
add_subdirectory(core)

if(VOLERY_BUILD_CLIENT OR VOLERY_BUILD_PROGRAMS)
  find_package(PkgConfig REQUIRED)
  find_package(Protobuf REQUIRED)
  find_package(gRPC CONFIG REQUIRED)
  add_subdirectory(proto)
  add_subdirectory(client/cpp)
endif()

if(VOLERY_BUILD_PROGRAMS)
  find_package(CLI11 REQUIRED)
  find_package(nlohmann_json REQUIRED)
  add_subdirectory(proto/format)
  add_subdirectory(server)
  add_subdirectory(client/cli)
endif()

if(VOLERY_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(client/examples)
endif()

if(VOLERY_BUILD_BENCHMARKS)
  add_subdirectory(tests/benchmarks)
endif()

include(cmake/Install.cmake)
