volery_add_test(formats_test SOURCES output_test.cc input_test.cc known_test.cc
  LIBRARIES volery_cli_files volery_format absl::strings)
volery_add_test(command_text_test SOURCES reply_test.cc template_test.cc
  LIBRARIES volery_cli_parsers)
