volery_add_library(volery_cli_files
  SOURCES
    csv_reader.cc
    initial_swarm.cc
    known_csv.cc
    known_json.cc
    known_results.cc
    point_table.cc
    svg_plot.cc
    swarm_cells.cc
    text_file.cc
  PUBLIC volery_proto absl::status absl::statusor
  PRIVATE volery_format absl::flat_hash_map absl::str_format absl::strings
    nlohmann_json::nlohmann_json)
