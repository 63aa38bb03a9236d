find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

volery_add_library(volery_security SOURCES security.cc
  PRIVATE absl::strings OpenSSL::Crypto)

add_subdirectory(analysis)
add_subdirectory(store)
add_subdirectory(session)
add_subdirectory(service)
add_subdirectory(grpc)
add_subdirectory(http)

volery_add_program(volery-server SOURCES config.cc expiry.cc flags.cc main.cc
  LIBRARIES absl::cleanup CLI11::CLI11 OpenSSL::Crypto volery_grpc_server volery_http)
# Parsing happens once, and CLI11 is slow to optimize.
set_source_files_properties(flags.cc PROPERTIES COMPILE_OPTIONS -O0)
