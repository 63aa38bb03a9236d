function(volery_add_example folder library)
  set(name example-${folder})
  volery_add_program(${name} SOURCES ${folder}/main.cc LIBRARIES ${library})
  # Round the objective as the examples in other languages do.
  target_compile_options(${name} PRIVATE -ffp-contract=off)
  set_target_properties(${name} PROPERTIES OUTPUT_NAME ${folder}
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples/bin)
endfunction()

volery_add_example(cpp-core volery::core)
if(TARGET volery::client)
  volery_add_example(cpp volery::client)
endif()
