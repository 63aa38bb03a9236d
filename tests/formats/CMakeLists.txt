volery_add_test(formats_test SOURCES output_test.cc input_test.cc
  LIBRARIES volery_cli_files volery_format absl::strings)
