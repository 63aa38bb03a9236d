find_package(Eigen3 3.4 REQUIRED NO_MODULE)

target_sources(volery_core PRIVATE
  auto.cc axis_search.cc brent_step.cc categories.cc cma.cc constrained_descent.cc
  differential_evolution.cc domain.cc gaussian.cc inverse_hessian.cc jobs.cc
  line_search.cc opening_swarm.cc policy.cc quasi_newton.cc search.cc
  separability_test.cc)

# Eigen is all headers, so users of the library need not have it. Its vector
# code would round differently from one processor to the next.
get_target_property(eigen_headers Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
set_source_files_properties(gaussian.cc TARGET_DIRECTORY volery_core PROPERTIES
  COMPILE_OPTIONS "-isystem;${eigen_headers}"
  COMPILE_DEFINITIONS "EIGEN_DONT_VECTORIZE;EIGEN_MPL2_ONLY")
