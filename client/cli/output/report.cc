#include "client/cli/output/report.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/time/time.h"
#include "client/cli/output/terminal.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

using format::NumberText;

constexpr int kMostValuesShown = 50;
constexpr char kRowFormat[] = "%-24s  %-8s  %9s  %11s  %12s  %7s  %s\n";

// A label and its text, whose later lines are indented to match.
std::string Line(const std::string& label, const absl::AlphaNum& text) {
  return absl::StrFormat(
      "%-12s %s\n", label,
      absl::StrReplaceAll(text.Piece(), {{"\n", "\n             "}}));
}

std::string TimeText(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S",
                          absl::FromUnixSeconds(time.seconds()),
                          absl::LocalTimeZone());
}

std::string PointText(const v1::Problem& problem,
                      const google::protobuf::RepeatedField<double>& x) {
  const std::vector<std::string> names = format::VariableNames(problem);
  std::vector<std::string> lines;
  for (int i = 0; i < std::min(x.size(), kMostValuesShown); ++i) {
    lines.push_back(names[i] + " = " + format::ValueText(problem, i, x[i]));
  }
  if (x.size() > kMostValuesShown) {
    lines.push_back(absl::StrCat("... and ", x.size() - kMostValuesShown,
                                 " more; --json has them all"));
  }
  return absl::StrJoin(lines, "\n");
}

std::string BestText(const v1::Problem& problem,
                     const google::protobuf::RepeatedField<double>& x,
                     double fval, double violation) {
  if (x.empty()) return "";
  std::string text =
      Line("fval", NumberText(fval)) + Line("x", PointText(problem, x));
  if (!problem.constrained()) return text;
  return text + Line("feasible", violation > 0 ? "no; the violation is " +
                                                     NumberText(violation)
                                               : "yes");
}

std::string ResultLines(const v1::Problem& problem, const v1::Result& result) {
  std::string text =
      BestText(problem, result.x(), result.fval(), result.violation()) +
      Line("exitflag", result.exitflag()) +
      Line("iterations", result.iterations()) +
      Line("funccount", result.funccount());
  if (result.has_hybrid()) {
    text += Line("hybrid", absl::StrCat("exitflag ", result.hybrid().exitflag(),
                                        ": ", result.hybrid().message()));
  }
  return text;
}

std::string ProgressLines(const v1::Session& session) {
  if (session.has_result()) {
    return Line("message", session.result().message()) +
           ResultLines(session.problem(), session.result());
  }
  const v1::OptimValues& values = session.optim_values();
  return BestText(session.problem(), values.bestx(), values.bestfval(),
                  values.violation()) +
         Line("iterations", values.iteration()) +
         Line("funccount", values.funccount());
}

std::string WorkersText(const v1::Session& session) {
  std::string text = absl::StrCat(session.worker_count());
  for (const v1::Worker& worker : session.workers()) {
    absl::StrAppend(&text, "\n", worker.name(), ": ", worker.evaluation_count(),
                    " evaluated, ", worker.held_count(), " held");
  }
  return text;
}

std::string FailuresText(const v1::Session& session) {
  std::string text = absl::StrCat(session.failure_count());
  for (const v1::Failure& failure : session.recent_failures()) {
    absl::StrAppend(&text, "\npoint ", failure.id(), ": ", failure.reason());
  }
  return text;
}

// One option a line, as a job file would have it.
std::string OptionsText(const v1::Session& session) {
  const std::string json =
      format::ToJson(session.problem(), session.options()).str();
  return absl::StrReplaceAll(json.substr(1, json.size() - 2),
                             {{",\"", "\n"}, {"\":", ": "}, {"\"", ""}});
}

}  // namespace

std::string DurationText(double seconds) {
  const auto whole = static_cast<int64_t>(std::ceil(seconds));
  const int64_t minutes = whole / 60;
  const int64_t hours = minutes / 60;
  if (minutes == 0) return absl::StrFormat("%ds", whole);
  if (hours == 0) return absl::StrFormat("%dm%02ds", minutes, whole % 60);
  if (hours < 24) return absl::StrFormat("%dh%02dm", hours, minutes % 60);
  return absl::StrFormat("%dd%02dh", hours / 24, hours % 24);
}

std::string ResultText(const v1::Problem& problem, const v1::Result& result) {
  return Printable(result.message() + "\n" + ResultLines(problem, result));
}

std::string SessionText(const v1::Session& session) {
  std::string text = Line("session", session.id()) +
                     Line("state", format::StateText(session.state()));
  if (!session.error().empty()) text += Line("error", session.error());
  for (const std::string& notice : session.notices()) {
    text += Line("notice", notice);
  }
  return Printable(
      text + Line("nvars", session.problem().nvars()) + ProgressLines(session) +
      Line("elapsed", DurationText(session.optim_values().elapsed())) +
      Line("created", TimeText(session.create_time())) +
      Line("updated", TimeText(session.update_time())) +
      Line("workers", WorkersText(session)) +
      Line("failures", FailuresText(session)) +
      Line("options", OptionsText(session)));
}

std::string SessionHeading() {
  return absl::StrFormat(kRowFormat, "SESSION", "STATE", "ITERATION",
                         "FUNCCOUNT", "BEST", "WORKERS", "CREATED");
}

std::string SessionRow(const v1::Session& session) {
  const v1::OptimValues& values = session.optim_values();
  const bool has_best =
      values.funccount() > 0 && !std::isnan(values.bestfval());
  return Printable(absl::StrFormat(
      kRowFormat, session.id(), format::StateText(session.state()),
      absl::StrCat(values.iteration()), absl::StrCat(values.funccount()),
      has_best ? absl::StrFormat("%.6g", values.bestfval()) : "-",
      absl::StrCat(session.worker_count()), TimeText(session.create_time())));
}

}  // namespace volery::cli
