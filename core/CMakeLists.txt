find_package(hwy CONFIG REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_path(NLOPT_INCLUDE_DIR nlopt.h REQUIRED)
find_library(NLOPT_LIBRARY nlopt REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
volery_add_library(volery_core SOURCES ${sources}
  PUBLIC absl::status absl::statusor
  PRIVATE absl::flat_hash_map absl::strings absl::str_format hwy::hwy ${NLOPT_LIBRARY})
add_library(volery::core ALIAS volery_core)
target_include_directories(volery_core PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)

# Eigen is all headers, so users of the library need not have it.
get_target_property(eigen_headers Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
target_include_directories(volery_core SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR} ${eigen_headers})

# Fused multiply-adds, and Eigen's vector code and its blocks that fit the cache,
# would make the points depend on the processor.
target_compile_options(volery_core PRIVATE -ffp-contract=off)
target_compile_definitions(volery_core PRIVATE EIGEN_DONT_VECTORIZE EIGEN_MPL2_ONLY)
set_source_files_properties(methods/cma/gaussian.cc methods/model/cholesky.cc PROPERTIES
  COMPILE_DEFINITIONS "EIGEN_NO_CPUID;EIGEN_DEFAULT_L1_CACHE_SIZE=32768;\
EIGEN_DEFAULT_L2_CACHE_SIZE=262144;EIGEN_DEFAULT_L3_CACHE_SIZE=2097152")
