// The subcommands that write a session to a file: export and plot.

#include <cerrno>
#include <fstream>
#include <functional>
#include <string>
#include <string_view>
#include <utility>

#include "client/cli/commands/commands.h"
#include "client/cli/commands/connect.h"
#include "client/cli/files/svg_plot.h"
#include "client/cli/output/terminal.h"
#include "client/cpp/pages.h"
#include "common/status_macros.h"
#include "proto/format/export.h"

namespace volery::cli {
namespace {

using internal::Pages;

constexpr int kPlottedPoints = 2000;

// A file, or standard output. The file is opened by the first write, so a call
// that fails at once leaves an older file alone.
class Output {
 public:
  explicit Output(std::string path) : path_(std::move(path)) {}

  absl::Status Write(std::string_view text) {
    if (path_.empty() || path_ == "-") {
      Print(text);
      return PrintError() == 0 ? absl::OkStatus() : absl::CancelledError();
    }
    if (!file_.is_open()) file_.open(path_, std::ios::binary);
    if (file_ << text << std::flush) return absl::OkStatus();
    const absl::Status error =
        absl::ErrnoToStatus(errno, "cannot write " + path_);
    return file_.is_open() ? absl::DataLossError(error.message())
                           : absl::InvalidArgumentError(error.message());
  }

 private:
  std::string path_;
  std::ofstream file_;
};

// The index of a flag's value among `names`, the first of which is the default.
absl::StatusOr<size_t> Choice(const Value* flag,
                              const std::vector<std::string>& names) {
  return flag == nullptr ? 0 : flag->OneOf(names);
}

}  // namespace

absl::Status Export(const Arguments& arguments) {
  const std::string path = arguments.Text("output");
  std::string name = arguments.Text("format");
  if (name.empty()) name = path.ends_with(".jsonl") ? "jsonl" : "csv";
  VOLERY_ASSIGN_OR_RETURN(const format::ExportFormat format,
                          format::ParseExportFormat(name));
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          client.Get(arguments.session));
  Output output(path);
  const format::Writer write = std::bind_front(&Output::Write, &output);
  VOLERY_RETURN_IF_ERROR(
      arguments.IsOn("progress")
          ? format::ExportProgress(session, format,
                                   std::bind_front(&Pages::Progress, client),
                                   write)
          : format::ExportEvaluations(
                session, format, std::bind_front(&Pages::Evaluations, client),
                write));
  return write("");  // An empty history is an empty file.
}

absl::Status Plot(const Arguments& arguments) {
  const std::string path = arguments.Text("output");
  for (const char* ending : {".png", ".pdf", ".jpg", ".jpeg"}) {
    if (path.ends_with(ending)) {
      return arguments.Find("output")->Expected("an SVG file");
    }
  }
  VOLERY_ASSIGN_OR_RETURN(
      const size_t scale,
      Choice(arguments.Find("scale"), {"auto", "linear", "log"}));
  VOLERY_ASSIGN_OR_RETURN(
      const size_t by,
      Choice(arguments.Find("by"), {"iterations", "evaluations"}));
  VOLERY_ASSIGN_OR_RETURN(const Client client, ConnectToExisting(arguments));
  v1::ListProgressRequest request;
  request.set_session_id(arguments.session);
  request.set_page_size(kPlottedPoints);
  request.set_thin(true);
  VOLERY_ASSIGN_OR_RETURN(const v1::ListProgressResponse progress,
                          Pages::Progress(client, request));
  return Output(path).Write(
      ProgressSvg(progress, {.title = arguments.session,
                             .scale = static_cast<PlotOptions::Scale>(scale),
                             .by_evaluations = by == 1}));
}

}  // namespace volery::cli
