#include "proto/format/export.h"

#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "google/protobuf/util/time_util.h"
#include "proto/format/csv.h"
#include "proto/format/json.h"
#include "proto/format/point.h"

namespace volery::format {
namespace {

constexpr int kPageSize = 10'000;

// Calls `visit` with each page for as long as it returns true.
template <typename Request, typename Response, typename Visit>
absl::Status ForEachPage(
    const v1::Session& session,
    const std::function<absl::StatusOr<Response>(const Request&)>& list,
    Visit visit) {
  Request request;
  request.set_session_id(session.id());
  request.set_page_size(kPageSize);
  do {
    VOLERY_ASSIGN_OR_RETURN(const Response page, list(request));
    VOLERY_ASSIGN_OR_RETURN(const bool more, visit(page));
    request.set_page_token(more ? page.next_page_token() : "");
  } while (!request.page_token().empty());
  return absl::OkStatus();
}

const auto& Rows(const v1::ListEvaluationsResponse& page) {
  return page.evaluations();
}

const auto& Rows(const v1::ListProgressResponse& page) {
  return page.optim_values();
}

template <typename List, typename Line>
absl::Status WriteLines(const v1::Session& session, const List& list,
                        std::string header, Line line, const Writer& write) {
  std::string text = std::move(header);
  return ForEachPage(session, list,
                     [&](const auto& page) -> absl::StatusOr<bool> {
                       for (const auto& row : Rows(page)) {
                         absl::StrAppend(&text, line(row), "\n");
                       }
                       if (!text.empty()) VOLERY_RETURN_IF_ERROR(write(text));
                       text.clear();
                       return true;
                     });
}

struct ConstraintCounts {
  int inequalities = 0;
  int equalities = 0;
};

// A problem does not say how many constraints it has, and a failed point may
// have none, so this reads on to the first point that has some.
absl::StatusOr<ConstraintCounts> CountConstraints(const v1::Session& session,
                                                  const ListEvaluations& list) {
  ConstraintCounts counts;
  if (!session.problem().constrained()) return counts;
  VOLERY_RETURN_IF_ERROR(
      ForEachPage(session, list, [&](const auto& page) -> absl::StatusOr<bool> {
        for (const v1::Evaluation& row : page.evaluations()) {
          counts = {row.constraints_size(), row.equalities_size()};
          if (counts.inequalities + counts.equalities > 0) return false;
        }
        return true;
      }));
  return counts;
}

using Ids = std::unordered_set<int64_t>;

absl::StatusOr<Ids> ReadFront(const v1::Session& session,
                              const ListFront& list) {
  Ids ids;
  if (session.problem().objectives().empty()) return ids;
  VOLERY_RETURN_IF_ERROR(
      ForEachPage(session, list, [&](const auto& page) -> absl::StatusOr<bool> {
        for (const v1::Evaluation& row : page.evaluations())
          ids.insert(row.id());
        return true;
      }));
  return ids;
}

const char* FlagText(bool flag) { return flag ? "true" : "false"; }

void AppendNames(const std::vector<std::string>& names, std::string& header) {
  for (const std::string& name : names) {
    absl::StrAppend(&header, ",", CsvText(name));
  }
}

std::string EvaluationHeader(const v1::Session& session,
                             ConstraintCounts counts) {
  const Columns columns = ExportColumns(
      session.problem(),
      {session.attribute_names().begin(), session.attribute_names().end()});
  std::string header = "id,iteration";
  AppendNames(columns.variables, header);
  header += ",fval";
  for (int i = 1; i <= counts.inequalities; ++i) {
    absl::StrAppend(&header, ",constraint", i);
  }
  for (int i = 1; i <= counts.equalities; ++i) {
    absl::StrAppend(&header, ",equality", i);
  }
  header += ",failure";
  AppendNames(columns.objectives, header);
  if (!columns.front.empty()) AppendNames({columns.front}, header);
  AppendNames({columns.known, columns.stopped, columns.worker,
               columns.start_time, columns.duration, columns.reports},
              header);
  AppendNames(columns.attributes, header);
  return header + "\n";
}

void AppendCells(const google::protobuf::RepeatedField<double>& values,
                 int count, std::string& line) {
  for (int i = 0; i < count; ++i) {
    absl::StrAppend(&line, ",", i < values.size() ? NumberText(values[i]) : "");
  }
}

void AppendDetails(const v1::Session& session, const v1::Evaluation& row,
                   std::string& line) {
  using google::protobuf::util::TimeUtil;
  absl::StrAppend(
      &line, ",", FlagText(row.known()), ",", FlagText(row.stopped()), ",",
      CsvText(row.worker()), ",",
      row.has_start_time() ? TimeUtil::ToString(row.start_time()) : "", ",",
      row.has_duration() ? NumberText(row.duration()) : "", ",");
  const char* separator = "";
  for (const v1::Report& report : row.reports()) {
    absl::StrAppend(&line, std::exchange(separator, " "),
                    NumberText(report.step()), ":", NumberText(report.value()));
  }
  for (const std::string& name : session.attribute_names()) {
    line += ',';
    const auto found = row.attributes().find(name);
    if (found == row.attributes().end()) continue;
    const std::string text = AttributeText(found->second);
    line += found->second.has_text() ? CsvText(text) : text;
  }
}

std::string EvaluationCsv(const v1::Session& session, ConstraintCounts counts,
                          const Ids& front, const v1::Evaluation& row) {
  const v1::Problem& problem = session.problem();
  std::string line = absl::StrCat(row.id(), ",", row.iteration());
  const std::vector<bool> active =
      ActiveVariables(problem, std::span(row.x().data(), row.x_size()));
  for (int i = 0; i < row.x_size(); ++i) {
    absl::StrAppend(&line, ",",
                    active[i] ? CsvValue(problem, i, row.x(i)) : "");
  }
  absl::StrAppend(&line, ",", NumberText(row.fval()));
  AppendCells(row.constraints(), counts.inequalities, line);
  AppendCells(row.equalities(), counts.equalities, line);
  absl::StrAppend(&line, ",", CsvText(row.failure()));
  if (!problem.objectives().empty()) {
    AppendCells(row.fvals(), problem.objectives_size(), line);
    absl::StrAppend(&line, ",", FlagText(front.contains(row.id())));
  }
  AppendDetails(session, row, line);
  return line;
}

std::string EvaluationJson(const v1::Problem& problem, const Ids& front,
                           const v1::Evaluation& row) {
  JsonObject object = ToJson(problem, row);
  if (!problem.objectives().empty()) {
    object.Add("front", FlagText(front.contains(row.id())));
  }
  return object.str();
}

std::string ProgressHeader(bool has_front) {
  return absl::StrCat(
      "iteration,funccount,bestfval,meanfval,stalliterations,violation,stage,"
      "elapsed",
      has_front ? ",front_size,hypervolume\n" : "\n");
}

std::string ProgressCsv(bool has_front, const v1::OptimValues& row) {
  std::string line =
      absl::StrCat(row.iteration(), ",", row.funccount(), ",",
                   NumberText(row.bestfval()), ",", NumberText(row.meanfval()),
                   ",", row.stalliterations(), ",", NumberText(row.violation()),
                   ",", CsvText(row.stage()), ",", NumberText(row.elapsed()));
  if (has_front) {
    absl::StrAppend(&line, ",", row.front_size(), ",",
                    NumberText(row.hypervolume()));
  }
  return line;
}

std::string ProgressJson(bool has_front, const v1::OptimValues& row) {
  JsonObject object;
  object.Add("iteration", absl::StrCat(row.iteration()))
      .Add("funccount", absl::StrCat(row.funccount()))
      .Add("bestfval", JsonNumber(row.bestfval()))
      .Add("meanfval", JsonNumber(row.meanfval()))
      .Add("stalliterations", absl::StrCat(row.stalliterations()))
      .Add("violation", JsonNumber(row.violation()))
      .Add("stage", JsonString(row.stage()))
      .Add("elapsed", JsonNumber(row.elapsed()));
  if (has_front) {
    object.Add("front_size", absl::StrCat(row.front_size()))
        .Add("hypervolume", JsonNumber(row.hypervolume()));
  }
  return object.str();
}

}  // namespace

absl::StatusOr<ExportFormat> ParseExportFormat(std::string_view name) {
  if (name == "csv") return ExportFormat::kCsv;
  if (name == "jsonl") return ExportFormat::kJsonLines;
  return absl::InvalidArgumentError(absl::StrCat("format is ", JsonString(name),
                                                 ", but must be csv or jsonl"));
}

absl::Status ExportEvaluations(const v1::Session& session, ExportFormat format,
                               const ListEvaluations& list,
                               const ListFront& list_front,
                               const Writer& write) {
  const v1::Problem& problem = session.problem();
  VOLERY_ASSIGN_OR_RETURN(const Ids front, ReadFront(session, list_front));
  if (format == ExportFormat::kJsonLines) {
    return WriteLines(
        session, list, "",
        [&](const auto& row) { return EvaluationJson(problem, front, row); },
        write);
  }
  VOLERY_ASSIGN_OR_RETURN(const ConstraintCounts counts,
                          CountConstraints(session, list));
  return WriteLines(
      session, list, EvaluationHeader(session, counts),
      [&](const auto& row) {
        return EvaluationCsv(session, counts, front, row);
      },
      write);
}

absl::Status ExportProgress(const v1::Session& session, ExportFormat format,
                            const ListProgress& list, const Writer& write) {
  const bool has_front = !session.problem().objectives().empty();
  const bool csv = format == ExportFormat::kCsv;
  return WriteLines(
      session, list, csv ? ProgressHeader(has_front) : "",
      std::bind_front(csv ? ProgressCsv : ProgressJson, has_front), write);
}

}  // namespace volery::format
