find_package(yaml-cpp REQUIRED)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)
add_subdirectory(files)

# The help of each option is its comment in options.proto.
set(commented ${CMAKE_CURRENT_BINARY_DIR}/commented_options)
add_custom_command(OUTPUT ${commented}.inc
  COMMAND protobuf::protoc -I. --include_source_info
    --descriptor_set_out=${commented}.pb volery/v1/options.proto
  COMMAND ${CMAKE_COMMAND} -DINPUT=${commented}.pb -DOUTPUT=${commented}.inc
    -P ${CMAKE_CURRENT_SOURCE_DIR}/embed_bytes.cmake
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/proto
  DEPENDS ${PROJECT_SOURCE_DIR}/proto/volery/v1/options.proto embed_bytes.cmake)

# What reads jobs, templates and replies. It starts no process.
volery_add_library(volery_cli_parsers
  SOURCES
    ${commented}.inc
    evaluation/functions.cc
    evaluation/template.cc
    evaluation/value_format.cc
    flag.cc
    job/command_settings.cc
    job/job.cc
    job/job_settings.cc
    job/objectives.cc
    job/option_fields.cc
    job/reading_settings.cc
    job/value.cc
    job/variables.cc
    job/yaml.cc
    reading/json_reply.cc
    reading/last_numbers.cc
    reading/missing_value.cc
    reading/number_text.cc
    reading/pattern.cc
    reading/plain_text.cc
    reading/reply_format.cc
    reading/reply_reader.cc
    reading/source.cc
  PUBLIC volery_client volery_cli_files volery_format absl::strings
  PRIVATE PkgConfig::RE2 yaml-cpp absl::str_format)
target_include_directories(volery_cli_parsers PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

volery_add_program(volery
  SOURCES
    command_line.cc
    commands/check.cc
    commands/connect.cc
    commands/file_commands.cc
    commands/final_report.cc
    commands/housekeeping_commands.cc
    commands/job_commands.cc
    commands/point_commands.cc
    commands/session_commands.cc
    commands/session_filter.cc
    evaluation/activity.cc
    evaluation/command_evaluator.cc
    evaluation/command_runner.cc
    evaluation/conversation.cc
    evaluation/folder.cc
    evaluation/folder_keeper.cc
    evaluation/input_files.cc
    evaluation/launcher.cc
    evaluation/output_files.cc
    evaluation/process.cc
    main.cc
    output/display.cc
    output/report.cc
    output/table.cc
    output/terminal.cc
  LIBRARIES volery_cli_parsers CLI11::CLI11 absl::str_format absl::time gRPC::gpr)
# The same seed must give the same points on every processor.
set_source_files_properties(evaluation/functions.cc PROPERTIES
  COMPILE_OPTIONS -ffp-contract=off)
# Code that runs once is not worth the time that optimizing it takes.
set_source_files_properties(command_line.cc commands/check.cc main.cc
  job/command_settings.cc job/job_settings.cc job/objectives.cc
  job/reading_settings.cc reading/reply_format.cc
  PROPERTIES COMPILE_OPTIONS -O0)
