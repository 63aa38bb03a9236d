#include "proto/format/export.h"

#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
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

std::string EvaluationHeader(const v1::Problem& problem,
                             ConstraintCounts counts) {
  std::string header = "id,iteration";
  for (const std::string& column : VariableColumns(problem)) {
    absl::StrAppend(&header, ",", CsvText(column));
  }
  header += ",fval";
  for (int i = 1; i <= counts.inequalities; ++i) {
    absl::StrAppend(&header, ",constraint", i);
  }
  for (int i = 1; i <= counts.equalities; ++i) {
    absl::StrAppend(&header, ",equality", i);
  }
  return header + ",failure\n";
}

void AppendCells(const google::protobuf::RepeatedField<double>& values,
                 int count, std::string& line) {
  for (int i = 0; i < count; ++i) {
    absl::StrAppend(&line, ",", i < values.size() ? NumberText(values[i]) : "");
  }
}

std::string EvaluationCsv(const v1::Problem& problem, ConstraintCounts counts,
                          const v1::Evaluation& row) {
  std::string line = absl::StrCat(row.id(), ",", row.iteration());
  for (int i = 0; i < row.x_size(); ++i) {
    absl::StrAppend(&line, ",", CsvValue(problem, i, row.x(i)));
  }
  absl::StrAppend(&line, ",", NumberText(row.fval()));
  AppendCells(row.constraints(), counts.inequalities, line);
  AppendCells(row.equalities(), counts.equalities, line);
  absl::StrAppend(&line, ",", CsvText(row.failure()));
  return line;
}

constexpr char kProgressHeader[] =
    "iteration,funccount,bestfval,meanfval,stalliterations,violation,stage,"
    "elapsed\n";

std::string ProgressCsv(const v1::OptimValues& row) {
  return absl::StrCat(row.iteration(), ",", row.funccount(), ",",
                      NumberText(row.bestfval()), ",",
                      NumberText(row.meanfval()), ",", row.stalliterations(),
                      ",", NumberText(row.violation()), ",",
                      CsvText(row.stage()), ",", NumberText(row.elapsed()));
}

std::string ProgressJson(const v1::OptimValues& row) {
  return JsonObject()
      .Add("iteration", absl::StrCat(row.iteration()))
      .Add("funccount", absl::StrCat(row.funccount()))
      .Add("bestfval", JsonNumber(row.bestfval()))
      .Add("meanfval", JsonNumber(row.meanfval()))
      .Add("stalliterations", absl::StrCat(row.stalliterations()))
      .Add("violation", JsonNumber(row.violation()))
      .Add("stage", JsonString(row.stage()))
      .Add("elapsed", JsonNumber(row.elapsed()))
      .str();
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
                               const Writer& write) {
  const v1::Problem& problem = session.problem();
  if (format == ExportFormat::kJsonLines) {
    return WriteLines(
        session, list, "",
        [&](const auto& row) { return ToJson(problem, row).str(); }, write);
  }
  VOLERY_ASSIGN_OR_RETURN(const ConstraintCounts counts,
                          CountConstraints(session, list));
  return WriteLines(
      session, list, EvaluationHeader(problem, counts),
      [&](const auto& row) { return EvaluationCsv(problem, counts, row); },
      write);
}

absl::Status ExportProgress(const v1::Session& session, ExportFormat format,
                            const ListProgress& list, const Writer& write) {
  const bool csv = format == ExportFormat::kCsv;
  return WriteLines(session, list, csv ? kProgressHeader : "",
                    csv ? ProgressCsv : ProgressJson, write);
}

}  // namespace volery::format
