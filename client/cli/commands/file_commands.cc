// The subcommands that write a session to a file: export and plot.

#include <array>
#include <cerrno>
#include <fstream>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/str_join.h"
#include "client/cli/commands/commands.h"
#include "client/cli/commands/connect.h"
#include "client/cli/commands/final_report.h"
#include "client/cli/files/svg_plot.h"
#include "client/cli/output/terminal.h"
#include "client/cpp/pages.h"
#include "common/status_macros.h"
#include "proto/format/export.h"
#include "proto/format/point.h"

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

// The indices of the objectives across and up.
absl::StatusOr<std::array<int, 2>> ReadAxes(
    const Value* flag, const std::vector<std::string>& names) {
  if (flag == nullptr) return std::array{0, 1};
  // A name may hold a comma, so try every pair.
  for (int x = 0; x < std::ssize(names); ++x) {
    for (int y = 0; y < std::ssize(names); ++y) {
      if (x != y && flag->text == names[x] + "," + names[y])
        return std::array{x, y};
    }
  }
  return flag->Expected("two of " + absl::StrJoin(names, ", "));
}

absl::StatusOr<std::string> DrawFront(const Client& client,
                                      const v1::Session& session,
                                      const Value* objectives,
                                      const PlotOptions& options) {
  const v1::Problem& problem = session.problem();
  const std::vector<std::string> names = format::ObjectiveNames(problem);
  VOLERY_ASSIGN_OR_RETURN(const auto axes, ReadAxes(objectives, names));
  VOLERY_ASSIGN_OR_RETURN(const std::vector<v1::Evaluation> front,
                          ReadFront(client, session));
  const auto axis = [&](int index) {
    FrontAxis axis = {
        .name = names[index] +
                (problem.objectives(index).maximize() ? " (max)" : " (min)")};
    for (const v1::Evaluation& point : front)
      axis.values.push_back(point.fvals(index));
    return axis;
  };
  return FrontSvg(axis(axes[0]), axis(axes[1]), options);
}

absl::StatusOr<std::string> Draw(const Client& client,
                                 const Arguments& arguments,
                                 PlotOptions options) {
  VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                          client.Get(arguments.session));
  options.hypervolume = !session.problem().objectives().empty();
  const Value* objectives = arguments.Find("objectives");
  if (options.hypervolume && !arguments.IsOn("progress") &&
      !arguments.Find("by")) {
    return DrawFront(client, session, objectives, options);
  }
  if (objectives != nullptr) {
    return absl::InvalidArgumentError(
        "--objectives is for the front of a session with several objectives, "
        "without --progress or --by");
  }
  v1::ListProgressRequest request;
  request.set_session_id(session.id());
  request.set_page_size(kPlottedPoints);
  request.set_thin(true);
  VOLERY_ASSIGN_OR_RETURN(const v1::ListProgressResponse progress,
                          Pages::Progress(client, request));
  return ProgressSvg(progress, options);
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
                std::bind_front(&Pages::Front, client), write));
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
  VOLERY_ASSIGN_OR_RETURN(const std::string svg,
                          Draw(client, arguments,
                               {.title = arguments.session,
                                .scale = static_cast<PlotOptions::Scale>(scale),
                                .by_evaluations = by == 1}));
  return Output(path).Write(svg);
}

}  // namespace volery::cli
