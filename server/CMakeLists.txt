find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

volery_add_library(volery_security SOURCES security.cc
  PRIVATE absl::strings OpenSSL::Crypto)

add_subdirectory(store)
add_subdirectory(http)
