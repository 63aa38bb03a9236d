#include "client/cli/output/report.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/time/time.h"
#include "client/cli/output/table.h"
#include "client/cli/output/terminal.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::cli {
namespace {

using format::NumberText;
using Numbers = google::protobuf::RepeatedField<double>;

constexpr int kMostValuesShown = 50;
constexpr int kMostRowsShown = 20;
constexpr int kMostColumnsShown = 8;
constexpr int kBarLength = 20;
constexpr char kRowFormat[] = "%-24s  %-8s  %9s  %11s  %12s  %7s  %s\n";

std::string TimeText(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S",
                          absl::FromUnixSeconds(time.seconds()),
                          absl::LocalTimeZone());
}

std::string MoreText(size_t count) {
  return absl::StrCat("... and ", count, " more; --json has them all");
}

std::string PointText(const v1::Problem& problem, const Numbers& x) {
  const std::vector<std::string> names = format::VariableNames(problem);
  const std::vector<bool> active =
      format::ActiveVariables(problem, std::span(x.data(), x.size()));
  std::vector<std::string> lines;
  for (int i = 0; i < std::min(x.size(), kMostValuesShown); ++i) {
    lines.push_back(active[i]
                        ? names[i] + " = " + format::ValueText(problem, i, x[i])
                        : names[i] + " is inactive");
  }
  if (x.size() > kMostValuesShown) {
    lines.push_back(MoreText(x.size() - kMostValuesShown));
  }
  return absl::StrJoin(lines, "\n");
}

std::string ShortText(double value) { return absl::StrFormat("%.6g", value); }

// `row` with a heading for each variable that a table has room for.
Row WithNames(Row row, const v1::Problem& problem) {
  std::vector<std::string> names = format::VariableNames(problem);
  if (names.size() > kMostColumnsShown) {
    names.resize(kMostColumnsShown);
    names.emplace_back("...");
  }
  row.insert(row.end(), names.begin(), names.end());
  return row;
}

// `row` with the cells under those headings.
Row WithPoint(Row row, const v1::Problem& problem, const Numbers& x) {
  const std::vector<bool> active =
      format::ActiveVariables(problem, std::span(x.data(), x.size()));
  for (int i = 0; i < std::min(x.size(), kMostColumnsShown); ++i) {
    const bool real = format::VariableKind(problem, i) == v1::Variable::kReal;
    row.push_back(!active[i] ? "-"
                  : real     ? ShortText(x[i])
                             : format::ValueText(problem, i, x[i]));
  }
  return row;
}

std::string OptimaLines(const v1::Problem& problem, const v1::Result& result) {
  if (result.optima().empty()) return "";
  std::vector<Row> rows = {WithNames({"fval"}, problem)};
  const int shown = std::min(result.optima_size(), kMostValuesShown);
  for (int i = 0; i < shown; ++i) {
    const v1::Optimum& optimum = result.optima(i);
    rows.push_back(
        WithPoint({ShortText(optimum.fval())}, problem, optimum.x()));
  }
  const int rest = result.optima_size() - shown;
  return Line("optima", Table(rows) + (rest > 0 ? "\n" + MoreText(rest) : ""));
}

std::string ValueLines(const v1::Problem& problem, const v1::Result& result) {
  if (result.has_standard_error()) {
    return Line("fval", absl::StrFormat("%s (a mean, with standard error %.3g)",
                                        NumberText(result.fval()),
                                        result.standard_error()));
  }
  if (problem.objectives().empty())
    return Line("fval", NumberText(result.fval()));
  // Progress has the value of the first objective only.
  const std::vector<std::string> names = format::ObjectiveNames(problem);
  std::string text = names[0] + " = " + NumberText(result.fval());
  for (int i = 1; i < std::min<int>(result.fvals_size(), names.size()); ++i) {
    absl::StrAppend(&text, "\n", names[i], " = ", NumberText(result.fvals(i)));
  }
  return Line("fvals", text);
}

std::string BestText(const v1::Problem& problem, const v1::Result& best) {
  if (best.x().empty()) return "";
  std::string text =
      ValueLines(problem, best) + Line("x", PointText(problem, best.x()));
  if (!problem.constrained()) return text;
  return text + Line("feasible", best.violation() > 0
                                     ? "no; the violation is " +
                                           NumberText(best.violation())
                                     : "yes");
}

std::string ResultLines(const v1::Problem& problem, const v1::Result& result) {
  std::string text = BestText(problem, result) + OptimaLines(problem, result) +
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
  v1::Result best;
  *best.mutable_x() = values.bestx();
  best.set_fval(values.bestfval());
  best.set_violation(values.violation());
  return BestText(session.problem(), best) +
         Line("iterations", values.iteration()) +
         Line("funccount", values.funccount());
}

std::string CountLine(const std::string& label, int64_t count) {
  return count == 0 ? "" : Line(label, count);
}

std::string ObjectiveLines(const v1::Session& session) {
  const v1::Problem& problem = session.problem();
  if (problem.objectives().empty()) return "";
  std::vector<std::string> names = format::ObjectiveNames(problem);
  for (int i = 0; i < problem.objectives_size(); ++i) {
    names[i] += problem.objectives(i).maximize() ? " (max)" : " (min)";
  }
  std::string text = Line("objectives", absl::StrJoin(names, ", "));
  const v1::OptimValues& values = session.optim_values();
  if (values.reference_point().empty()) return text;
  return text +
         Line("hypervolume",
              absl::StrCat(ShortText(values.hypervolume()), ", up to ",
                           absl::StrJoin(values.reference_point(), ", ")));
}

std::string ImportanceTable(const v1::Problem& problem, const Numbers& shares) {
  const std::vector<std::string> names = format::VariableNames(problem);
  std::vector<int> order(std::min<size_t>(shares.size(), names.size()));
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int i) { return -shares[i]; });
  std::vector<Row> rows;
  for (const int i : order) {
    if (rows.size() == kMostRowsShown) {
      return Table(rows) + "\n" + MoreText(order.size() - rows.size());
    }
    Row& row = rows.emplace_back(
        Row{names[i], absl::StrFormat("%3.0f%%", 100 * shares[i])});
    const double length = std::round(kBarLength * std::min(shares[i], 1.0));
    if (length > 0) row.emplace_back(static_cast<size_t>(length), '#');
  }
  return Table(rows);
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

std::string FrontText(const v1::Problem& problem,
                      const std::vector<v1::Evaluation>& front) {
  if (front.empty()) return "";
  Row heading = format::ObjectiveNames(problem);
  heading.insert(heading.begin(), "id");
  std::vector<Row> rows = {WithNames(heading, problem)};
  const size_t shown = std::min<size_t>(front.size(), kMostRowsShown);
  for (size_t i = 0; i < shown; ++i) {
    const v1::Evaluation& point =
        front[i == 0 ? 0 : i * (front.size() - 1) / (shown - 1)];
    Row row = {absl::StrCat(point.id())};
    for (const double value : point.fvals()) row.push_back(ShortText(value));
    rows.push_back(WithPoint(row, problem, point.x()));
  }
  std::string count =
      absl::StrCat(front.size(), front.size() == 1 ? " point" : " points");
  if (shown < front.size()) {
    absl::StrAppend(&count, ", of which these are ", shown,
                    "; --json has them all");
  }
  return Printable(Line("front", count + "\n" + Table(rows)));
}

std::string AnalysisText(const v1::Problem& problem,
                         const std::string& objective,
                         const v1::Analysis& analysis) {
  std::vector<std::string> parts;
  if (!analysis.importances().empty()) {
    if (!problem.objectives().empty()) {
      parts.push_back("for " + (objective.empty()
                                    ? format::ObjectiveNames(problem)[0]
                                    : objective));
    }
    parts.push_back(ImportanceTable(problem, analysis.importances()));
  }
  if (!analysis.warning().empty()) parts.push_back(analysis.warning());
  std::string text =
      parts.empty() ? "" : Line("importances", absl::StrJoin(parts, "\n"));
  for (const std::string& hint : analysis.hints()) text += Line("hint", hint);
  return Printable(text);
}

std::string SessionText(const v1::Session& session,
                        const std::string& findings) {
  std::string text = Line("session", session.id()) +
                     Line("state", format::StateText(session.state()));
  if (!session.error().empty()) text += Line("error", session.error());
  for (const std::string& notice : session.notices()) {
    text += Line("notice", notice);
  }
  return Printable(
      text + Line("nvars", session.problem().nvars()) +
      ObjectiveLines(session) + ProgressLines(session) +
      CountLine("known", session.known_count()) +
      CountLine("stopped", session.stopped_count()) + findings +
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
  const bool has_best = (values.funccount() > 0 || !values.bestx().empty()) &&
                        !std::isnan(values.bestfval());
  return Printable(absl::StrFormat(
      kRowFormat, session.id(), format::StateText(session.state()),
      absl::StrCat(values.iteration()), absl::StrCat(values.funccount()),
      values.front_size() > 0 ? absl::StrCat("front:", values.front_size())
      : has_best              ? ShortText(values.bestfval())
                              : "-",
      absl::StrCat(session.worker_count()), TimeText(session.create_time())));
}

}  // namespace volery::cli
