foreach(name records_fuzzer stream_fuzzer)
  volery_add_program(${name} SOURCES ${name}.cc calls.cc mutate.cc
    LIBRARIES volery_rig)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
endforeach()
