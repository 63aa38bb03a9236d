# Gives a target the project's language level, warnings and include root.
function(volery_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-sign-compare
    -Wno-missing-field-initializers
    # GCC 12 reports both wrongly from inside the standard library.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict -Wno-maybe-uninitialized>
    $<$<BOOL:${VOLERY_WERROR}>:-Werror>)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  volery_precompile(${target})
endfunction()

# volery_add_library(NAME SOURCES ... [PUBLIC libraries] [PRIVATE libraries])
function(volery_add_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  add_library(${name} STATIC ${ARG_SOURCES})
  volery_configure(${name})
  target_link_libraries(${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()

# volery_add_program(NAME SOURCES ... LIBRARIES ...)
function(volery_add_program name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  volery_configure(${name})
  target_link_libraries(${name} PRIVATE ${ARG_LIBRARIES})
  target_compile_definitions(${name} PRIVATE VOLERY_VERSION="${PROJECT_VERSION}")
endfunction()

# volery_add_test(NAME SOURCES ... LIBRARIES ...) adds a GoogleTest program.
function(volery_add_test name)
  volery_add_program(${name} ${ARGN} GTest::gmock GTest::gtest_main)
  # Tests take far longer to optimize than to run.
  target_compile_options(${name} PRIVATE -O0 -ffp-contract=off)
  set_target_properties(${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT_MODIFICATION
    "PATH=path_list_prepend:${PROJECT_BINARY_DIR}/bin")
endfunction()

# volery_add_proto(NAME GENERATOR FILES... [ROOT folder]) compiles the messages
# (GENERATOR is cpp) or services (grpc) of files named from ROOT, by default the
# current source folder.
function(volery_add_proto name generator)
  cmake_parse_arguments(ARG "" "ROOT" "" ${ARGN})
  if(NOT ARG_ROOT)
    set(ARG_ROOT ${CMAKE_CURRENT_SOURCE_DIR})
  endif()
  set(files ${ARG_UNPARSED_ARGUMENTS})
  list(TRANSFORM files PREPEND ${ARG_ROOT}/ OUTPUT_VARIABLE paths)
  set(out ${PROJECT_BINARY_DIR}/generated)
  file(MAKE_DIRECTORY ${out})
  if(generator STREQUAL "grpc")
    set(suffix .grpc.pb)
    set(plugin --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
  else()
    set(suffix .pb)
  endif()
  list(TRANSFORM files REPLACE "(.*)\\.proto$" "${out}/\\1${suffix}.cc"
    OUTPUT_VARIABLE sources)
  list(TRANSFORM sources REPLACE "\\.cc$" ".h" OUTPUT_VARIABLE headers)
  file(GLOB contract ${PROJECT_SOURCE_DIR}/proto/volery/v1/*.proto)
  add_custom_command(OUTPUT ${sources} ${headers}
    COMMAND protobuf::protoc -I. -I${PROJECT_SOURCE_DIR}/proto ${plugin}
      --${generator}_out=${out} ${files}
    WORKING_DIRECTORY ${ARG_ROOT}
    DEPENDS ${paths} ${contract})
  add_library(${name} STATIC ${sources} ${headers})
  target_compile_features(${name} PUBLIC cxx_std_20)
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf)
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
endfunction()
