add_library(native_solver MODULE native_solver.cc)
volery_configure(native_solver)
target_link_libraries(native_solver PRIVATE volery::core absl::strings)
set_target_properties(native_solver PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
