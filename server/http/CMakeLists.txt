pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)

file(GLOB dashboard CONFIGURE_DEPENDS
  dashboard/*.css dashboard/*.html dashboard/*.js dashboard/*.svg)
set(embedded ${PROJECT_BINARY_DIR}/generated/dashboard_files.cc)
add_custom_command(OUTPUT ${embedded}
  COMMAND ${CMAKE_COMMAND} "-DFILES=${dashboard}" -DOUTPUT=${embedded}
    -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS ${dashboard} embed.cmake
  VERBATIM)

volery_add_library(volery_http
  SOURCES connection.cc dashboard_data.cc evaluation_data.cc guard.cc
    history_cache.cc http_server.cc listener.cc router.cc table_query.cc tls.cc
    ${embedded}
  PUBLIC volery_proto volery_security absl::status absl::statusor
  PRIVATE volery_analysis volery_format absl::strings OpenSSL::SSL
    PkgConfig::httplib Threads::Threads)
