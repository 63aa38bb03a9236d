# The instrumented builds. They are tuned for the time to compile and run the
# tests once: no optimization but in the numerical code, and assertions on.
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
# Relative paths in debug information let checkouts share the compiler cache.
add_compile_options(${sanitizers} -gline-tables-only -fno-omit-frame-pointer
  -fdebug-prefix-map=${PROJECT_BINARY_DIR}=.)
add_link_options(${sanitizers})
if(VOLERY_BUILD_FUZZERS)
  add_compile_options(-fsanitize=fuzzer-no-link)
  # Tracing the comparisons of numerical loops guides no fuzzer.
  list(APPEND numerical_options -fno-sanitize-coverage=trace-cmp,stack-depth)
endif()
add_compile_options(
  "$<$<STREQUAL:$<TARGET_PROPERTY:NAME>,volery_core>:${numerical_options}>")
