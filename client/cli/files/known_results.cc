#include "client/cli/files/known_results.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cli/files/known_formats.h"
#include "client/cli/files/point_table.h"
#include "client/cli/files/text_file.h"
#include "common/status_macros.h"

namespace volery::cli {
namespace {

bool IsJson(std::string_view text) {
  const size_t first = text.find_first_not_of(" \t\n[");
  const bool has_title = text.substr(text.find('\n') + 1).starts_with("{\"");
  return has_title || (first != std::string_view::npos && text[first] == '{');
}

}  // namespace

void KnownResults::AddUnfit(const absl::Status& cause) {
  known.emplace_back();
  if (std::exchange(has_unfit, true)) return;
  notes.push_back(absl::StrCat(cause.message(), "; such rows are left out"));
}

absl::Status SetKnownValues(const std::vector<double>& values,
                            const v1::Problem& problem, v1::Evaluation& known) {
  const bool has_values =
      known.failure().empty() && !known.stopped() &&
      std::ranges::none_of(values, [](double v) { return std::isnan(v); });
  if (!has_values || !problem.constrained()) {
    known.clear_constraints();
    known.clear_equalities();
  } else if (known.constraints_size() + known.equalities_size() == 0) {
    return absl::InvalidArgumentError(
        "the problem has constraints, but this result has none");
  }
  known.set_fval(has_values ? values[0] : NAN);
  if (values.size() == 1) return absl::OkStatus();
  for (const double value : values) known.add_fvals(has_values ? value : NAN);
  return absl::OkStatus();
}

absl::StatusOr<KnownResults> ParseKnownResults(std::string_view text,
                                               const v1::Problem& problem) {
  return IsJson(text) ? ParseKnownJson(text, problem)
                      : ParseKnownCsv(text, problem);
}

absl::StatusOr<KnownResults> ReadKnownResults(const std::string& path,
                                              const v1::Problem& problem) {
  VOLERY_ASSIGN_OR_RETURN(
      const std::string text,
      ReadTextFile(path, kMaxTableBytes, StrayBytes::kKeep));
  absl::StatusOr<KnownResults> results = ParseKnownResults(text, problem);
  VOLERY_RETURN_IF_ERROR(InFile(path, results.status()));
  for (std::string& note : results->notes) note.insert(0, path + ": ");
  return results;
}

}  // namespace volery::cli
