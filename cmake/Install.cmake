# Installs the programs (component `runtime`), and the libraries with their
# headers and the package for find_package(volery) (component `development`).
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/volery)

# Each component of the package is an export set of its own, so that a user of
# volery::core needs no gRPC.
function(volery_install_libraries component headers)
  foreach(target IN LISTS ARGN)
    string(REPLACE "volery_" "" name ${target})
    set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  endforeach()
  install(TARGETS ${ARGN} EXPORT volery-${component}
    ARCHIVE COMPONENT development
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT volery-${component} NAMESPACE volery::
    DESTINATION ${package_dir} COMPONENT development)
  install(DIRECTORY ${headers}/volery TYPE INCLUDE COMPONENT development)
endfunction()

volery_install_libraries(core core/include volery_core)

if(TARGET volery_client)
  volery_install_libraries(client client/cpp/include
    volery_client volery_grpc volery_proto)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/volery proto/volery
    TYPE INCLUDE COMPONENT development
    FILES_MATCHING PATTERN "*.pb.h" PATTERN "*.proto")
endif()

configure_package_config_file(cmake/volery-config.cmake.in volery-config.cmake
  INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(volery-config-version.cmake
  COMPATIBILITY SameMajorVersion)
install(FILES
  ${PROJECT_BINARY_DIR}/volery-config.cmake
  ${PROJECT_BINARY_DIR}/volery-config-version.cmake
  DESTINATION ${package_dir} COMPONENT development)

if(VOLERY_BUILD_PROGRAMS)
  install(TARGETS volery-server volery COMPONENT runtime)
  install(FILES README.md TYPE DOC COMPONENT runtime)
  install(DIRECTORY docs TYPE DOC COMPONENT runtime)
endif()

if(TARGET volery_embedded)
  install(TARGETS volery_embedded DESTINATION lib/volery COMPONENT runtime)
endif()
