# The instrumented builds. They are tuned for the time to compile and run the
# tests once: no optimization but in the numerical code, and assertions on.

# Clang spends two thirds of such a build on parsing the same headers, so each
# target with several sources precompiles them. Other builds don't, and so still
# find a missing include.
function(volery_precompile target)
  get_target_property(sources ${target} SOURCES)
  list(LENGTH sources count)
  if(NOT VOLERY_SANITIZE OR count LESS 3)
    return()
  endif()
  set(is_test $<IN_LIST:GTest::gmock,$<TARGET_PROPERTY:${target},LINK_LIBRARIES>>)
  target_precompile_headers(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cmake/precompiled.h
    $<${is_test}:<gmock/gmock.h$<ANGLE-R>>)
endfunction()

set(numerical_options -O1)
if(NOT VOLERY_SANITIZE)
  return()
elseif(VOLERY_SANITIZE STREQUAL "address")
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  # UBSan's pointer checks keep operator[] from being inlined, and ASan and the
  # assertions find most of the same faults.
  list(APPEND numerical_options
    -fno-sanitize=null,alignment,object-size,pointer-overflow,vptr)
elseif(VOLERY_SANITIZE STREQUAL "thread")
  set(sanitizers -fsanitize=thread)
else()
  message(FATAL_ERROR
    "VOLERY_SANITIZE is ${VOLERY_SANITIZE}; it must be address or thread")
endif()

set(CMAKE_CXX_FLAGS_RELEASE "")
add_compile_options(${sanitizers} -gline-tables-only -fno-omit-frame-pointer
  "$<$<CXX_COMPILER_ID:Clang>:SHELL:-Xclang -fno-pch-timestamp>")
add_link_options(${sanitizers})
if(VOLERY_BUILD_FUZZERS)
  add_compile_options(-fsanitize=fuzzer-no-link)
  # Tracing the comparisons of numerical loops guides no fuzzer.
  list(APPEND numerical_options -fno-sanitize-coverage=trace-cmp,stack-depth)
endif()
add_compile_options(
  "$<$<STREQUAL:$<TARGET_PROPERTY:NAME>,volery_core>:${numerical_options}>")
