// Logging, through spdlog, whose headers are slow to compile.

#ifndef VOLERY_SERVER_SERVICE_LOG_H_
#define VOLERY_SERVER_SERVICE_LOG_H_

#include <string>

#include "absl/strings/str_cat.h"

namespace volery::server {

enum class Severity { kDebug, kInfo, kWarning, kError };
enum class LogFormat { kText, kJson };

// Logs go to standard error, one line each whatever the message holds.
void ConfigureLog(LogFormat format, Severity least);

void WriteLog(Severity severity, const std::string& message);

template <typename... Parts>
void LogAt(Severity severity, const Parts&... parts) {
  WriteLog(severity, absl::StrCat(parts...));
}

}  // namespace volery::server

#endif  // VOLERY_SERVER_SERVICE_LOG_H_
