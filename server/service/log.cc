#include "server/service/log.h"

#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <memory>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"

namespace volery::server {
namespace {

spdlog::level::level_enum LevelOf(Severity severity) {
  constexpr spdlog::level::level_enum kLevels[] = {
      spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
      spdlog::level::err};
  return kLevels[static_cast<int>(severity)];
}

// Writes the message so that a user's text cannot end its line or its string.
class EscapedMessage : public spdlog::custom_flag_formatter {
 public:
  explicit EscapedMessage(LogFormat format) : format_(format) {}

  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/,
              spdlog::memory_buf_t& out) override {
    for (const char c : message.payload) {
      if (absl::ascii_iscntrl(c)) {
        out.append(absl::StrFormat("\\u%04x", c));
        continue;
      }
      if (format_ == LogFormat::kJson && (c == '"' || c == '\\')) {
        out.push_back('\\');
      }
      out.push_back(c);
    }
  }

  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<EscapedMessage>(format_);
  }

 private:
  LogFormat format_;
};

}  // namespace

void ConfigureLog(LogFormat format, Severity least) {
  auto formatter = std::make_unique<spdlog::pattern_formatter>(
      spdlog::pattern_time_type::utc);
  formatter->add_flag<EscapedMessage>('*', format)
      .set_pattern(
          format == LogFormat::kJson
              ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%*"})"
              : "%Y-%m-%dT%H:%M:%S.%eZ %l: %*");
  auto logger = std::make_shared<spdlog::logger>(
      "volery", std::make_shared<spdlog::sinks::stderr_sink_mt>());
  logger->set_formatter(std::move(formatter));
  logger->set_level(LevelOf(least));
  spdlog::set_default_logger(std::move(logger));
}

void WriteLog(Severity severity, const std::string& message) {
  spdlog::default_logger_raw()->log(LevelOf(severity),
                                    spdlog::string_view_t(message));
}

}  // namespace volery::server
