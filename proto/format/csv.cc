#include "proto/format/csv.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "proto/format/point.h"

namespace volery::format {
namespace {

bool IsReservedColumn(absl::string_view name) {
  if (absl::ConsumePrefix(&name, "constraint") ||
      absl::ConsumePrefix(&name, "equality")) {
    return !name.empty() && std::ranges::all_of(name, absl::ascii_isdigit);
  }
  return name == "id" || name == "iteration" || name == "fval" ||
         name == "failure";
}

}  // namespace

std::string DisarmFormula(std::string_view text) {
  // Spreadsheets may trim spaces first, and may take full-width signs.
  const std::string_view start =
      text.substr(std::min(text.find_first_not_of(' '), text.size()));
  for (const std::string_view sign : {"=", "+", "-", "@", "\t", "\r", "\n", "'",
                                      "\uFF1D", "\uFF0B", "\uFF0D", "\uFF20"}) {
    if (start.starts_with(sign)) return '\'' + std::string(text);
  }
  return std::string(text);
}

std::string CsvText(std::string_view text) {
  std::string cell = DisarmFormula(text);
  const bool plain = cell.find_first_of(",;\"\t\r\n") == std::string::npos &&
                     !cell.starts_with(' ') && !cell.ends_with(' ');
  if (plain) return cell;
  return absl::StrCat("\"", absl::StrReplaceAll(cell, {{"\"", "\"\""}}), "\"");
}

std::string CsvValue(const v1::Problem& problem, int index, double value) {
  const v1::Choice* choice = FindChoice(problem, index, value);
  if (choice != nullptr && (choice->has_text() || choice->has_literal())) {
    return CsvText(ChoiceText(*choice));
  }
  return ValueText(problem, index, value);
}

std::vector<std::string> VariableColumns(const v1::Problem& problem) {
  std::vector<std::string> columns = VariableNames(problem);
  const std::set<std::string> taken(columns.begin(), columns.end());
  for (std::string& column : columns) {
    if (!IsReservedColumn(column)) continue;
    while (taken.contains(column)) column.insert(0, "x.");
  }
  return columns;
}

Columns ExportColumns(const v1::Problem& problem,
                      const std::vector<std::string>& attribute_names) {
  Columns columns{.variables = VariableColumns(problem)};
  std::set<std::string> taken(columns.variables.begin(),
                              columns.variables.end());
  const auto claim = [&taken](const char* prefix, std::string name) {
    while (IsReservedColumn(name) || !taken.insert(name).second) {
      name.insert(0, prefix);
    }
    return name;
  };
  for (const std::string& name : ObjectiveNames(problem)) {
    columns.objectives.push_back(claim("fval.", name));
  }
  constexpr char kOwn[] = "evaluation.";
  if (!columns.objectives.empty()) columns.front = claim(kOwn, "front");
  columns.known = claim(kOwn, "known");
  columns.stopped = claim(kOwn, "stopped");
  columns.worker = claim(kOwn, "worker");
  columns.start_time = claim(kOwn, "start_time");
  columns.duration = claim(kOwn, "duration");
  columns.reports = claim(kOwn, "reports");
  for (const std::string& name : attribute_names) {
    columns.attributes.push_back(claim("attribute.", name));
  }
  return columns;
}

}  // namespace volery::format
