# cmake -DFILES=... -DOUTPUT=... -P embed.cmake defines DashboardFiles().
set(type.css text/css)
set(type.html text/html)
set(type.js text/javascript)
set(type.svg image/svg+xml)

foreach(path IN LISTS FILES)
  cmake_path(GET path FILENAME name)
  cmake_path(GET path EXTENSION LAST_ONLY extension)
  file(READ ${path} bytes HEX)
  string(REGEX REPLACE ".." "\\\\x\\0" bytes "${bytes}")
  string(APPEND entries
    "    {\"${name}\", \"${type${extension}}; charset=utf-8\", \"${bytes}\"},\n")
endforeach()

file(WRITE ${OUTPUT} "#include \"server/http/dashboard_files.h\"
namespace volery::server {
std::span<const DashboardFile> DashboardFiles() {
  static constexpr DashboardFile kFiles[] = {
${entries}  };
  return kFiles;
}
}  // namespace volery::server
")
