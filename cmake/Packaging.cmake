# The Debian packages: volery (the programs) and libvolery-dev.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Volery project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME volery)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SECTION science)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_RUNTIME_DESCRIPTION
  "The server, volery-server, and the command-line client, volery.")

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libvolery-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
# The CMake packages of gRPC and Protocol Buffers insist on their compilers.
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
  libabsl-dev libgrpc++-dev libhwy-dev libnlopt-dev libprotobuf-dev libssl-dev
  protobuf-compiler protobuf-compiler-grpc)
list(JOIN CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS ", "
  CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_RECOMMENDS volery)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
  "The C++ client, the optimizers as a library, and the protocol.")

include(CPack)
