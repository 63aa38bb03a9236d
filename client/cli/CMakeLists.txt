find_package(yaml-cpp REQUIRED)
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

volery_add_program(volery
  SOURCES
    ${commented}.inc
    command_line.cc
    commands/connect.cc
    commands/file_commands.cc
    commands/final_report.cc
    commands/housekeeping_commands.cc
    commands/job_commands.cc
    commands/point_commands.cc
    commands/session_commands.cc
    commands/session_filter.cc
    evaluation/command_evaluator.cc
    evaluation/functions.cc
    evaluation/placeholders.cc
    evaluation/process.cc
    evaluation/reply.cc
    flag.cc
    job/job.cc
    job/job_settings.cc
    job/option_fields.cc
    job/value.cc
    job/variables.cc
    job/yaml.cc
    main.cc
    output/display.cc
    output/report.cc
    output/table.cc
    output/terminal.cc
  LIBRARIES volery_client volery_cli_files volery_format CLI11::CLI11 yaml-cpp
    absl::str_format absl::strings absl::time gRPC::gpr)
target_include_directories(volery PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
# The same seed must give the same points on every processor.
set_source_files_properties(evaluation/functions.cc PROPERTIES
  COMPILE_OPTIONS -ffp-contract=off)
# Code that runs once is not worth the time that optimizing it takes.
set_source_files_properties(command_line.cc job/job_settings.cc main.cc
  PROPERTIES COMPILE_OPTIONS -O0)
