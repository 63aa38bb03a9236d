# A user's project. It fetches Volery if given VOLERY_URL, and otherwise finds it.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(VOLERY_URL)
  include(FetchContent)
  FetchContent_Declare(volery GIT_REPOSITORY ${VOLERY_URL} GIT_TAG ${VOLERY_TAG})
  FetchContent_MakeAvailable(volery)
else()
  find_package(volery 1.0 REQUIRED ${VOLERY_COMPONENTS})
endif()

add_executable(in_process in_process.cc)
target_link_libraries(in_process PRIVATE volery::core)

if(TARGET volery::client)
  add_executable(over_grpc over_grpc.cc)
  target_link_libraries(over_grpc PRIVATE volery::client)
endif()
