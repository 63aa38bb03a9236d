// The files of dashboard/, which embed.cmake builds into the program.

#ifndef VOLERY_SERVER_HTTP_DASHBOARD_FILES_H_
#define VOLERY_SERVER_HTTP_DASHBOARD_FILES_H_

#include <span>
#include <string_view>

namespace volery::server {

struct DashboardFile {
  std::string_view name;
  std::string_view content_type;
  std::string_view content;
};

std::span<const DashboardFile> DashboardFiles();

}  // namespace volery::server

#endif  // VOLERY_SERVER_HTTP_DASHBOARD_FILES_H_
