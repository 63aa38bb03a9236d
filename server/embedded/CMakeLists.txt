find_package(spdlog REQUIRED)

# The Python package looks for it in ../lib/volery from volery-server, so the two
# are built together.
add_library(volery_embedded MODULE embedded.cc host.cc stream_call.cc unary_call.cc)
add_dependencies(volery-server volery_embedded)
volery_configure(volery_embedded)
target_link_libraries(volery_embedded PRIVATE volery_service absl::function_ref
  spdlog::spdlog)

set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(volery_embedded PROPERTIES
  PREFIX "" OUTPUT_NAME embedded-1
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/volery
  LINK_DEPENDS ${exports})
target_link_options(volery_embedded PRIVATE LINKER:--version-script=${exports}
  LINKER:--no-undefined LINKER:--gc-sections LINKER:--as-needed)
# Lets the linker drop OpenStore, and so the need for PostgreSQL's client.
target_compile_options(volery_store PRIVATE -ffunction-sections)
