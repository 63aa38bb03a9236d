foreach(name job_fuzzer reply_fuzzer table_fuzzer template_fuzzer)
  volery_add_program(${name} SOURCES ${name}.cc LIBRARIES volery_cli_parsers)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
endforeach()
