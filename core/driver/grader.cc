#include "core/driver/grader.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "common/status_macros.h"

namespace volery::core {
namespace {

bool AllFailed(const Results& results) {
  return std::ranges::all_of(results.values,
                             [](double value) { return std::isnan(value); });
}

// The part of row-major `numbers` that belongs to one result.
std::span<const double> RowOf(std::span<const double> numbers,
                              const Results& results, size_t index) {
  const size_t width = numbers.size() / results.ids.size();
  return numbers.subspan(index * width, width);
}

absl::Status CheckRows(const char* name, size_t size, size_t rows,
                       const uint64_t* width) {
  if (size % rows == 0 && (width == nullptr || size / rows == *width)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      name, " has ", size, " numbers for ", rows, " ids, but must have ",
      width == nullptr ? "equally many for each"
                       : absl::StrCat(*width, " for each, as before")));
}

}  // namespace

Grader::Grader(const Problem& problem, const Options& resolved)
    : constrained_(problem.constrained),
      maximize_(resolved.maximize),
      fun_val_check_(resolved.fun_val_check),
      equality_tolerance_(resolved.equality_tolerance.value_or(0)),
      scores_(resolved.swarm_size.value_or(0)) {}

absl::Status Grader::CheckLengths(const Results& results) const {
  const size_t rows = results.ids.size();
  if (results.values.size() != rows) {
    return absl::InvalidArgumentError(
        absl::StrCat("values has ", results.values.size(), " numbers for ",
                     rows, " ids, but must have one for each"));
  }
  if (results.constraints.empty() && results.equalities.empty()) {
    if (!constrained_ || AllFailed(results)) return absl::OkStatus();
    return absl::InvalidArgumentError(
        "the problem is constrained, but values came with no constraints or "
        "equalities");
  }
  if (!constrained_ || rows == 0) {
    return absl::InvalidArgumentError(absl::StrCat(
        "constraints or equalities were given, but ",
        constrained_ ? "no ids" : "the problem is not constrained"));
  }
  const bool fixed = widths_ != Widths() && !AllFailed(results);
  VOLERY_RETURN_IF_ERROR(CheckRows("constraints", results.constraints.size(),
                                   rows,
                                   fixed ? &widths_.constraints : nullptr));
  return CheckRows("equalities", results.equalities.size(), rows,
                   fixed ? &widths_.equalities : nullptr);
}

absl::Status Grader::CheckValues(const Results& results) const {
  if (!fun_val_check_) return absl::OkStatus();
  for (size_t i = 0; i < results.ids.size(); ++i) {
    const double value = results.values[i];
    if (std::isfinite(value) && !std::isnan(Violation(results, i))) continue;
    return absl::FailedPreconditionError(
        absl::StrCat("fun_val_check is on, and point ", results.ids[i], " has ",
                     std::isfinite(value) ? "a constraint that is NaN"
                     : std::isnan(value)  ? "the value NaN"
                     : value > 0          ? "the value Infinity"
                                          : "the value -Infinity"));
  }
  return absl::OkStatus();
}

std::span<const Score> Grader::Grade(const Results& results) {
  const size_t rows = results.ids.size();
  if (scores_.size() < rows) scores_.resize(rows);
  const double sign = Orient(1);
  std::ranges::transform(results.values, scores_.begin(), [sign](double value) {
    return Score{sign * value, 0};
  });
  if (constrained_ && !AllFailed(results)) {
    widths_ = {results.constraints.size() / rows,
               results.equalities.size() / rows};
    for (size_t i = 0; i < rows; ++i) {
      Score& score = scores_[i];
      score.violation = Violation(results, i);
      if (score.failed() || std::isnan(score.violation)) score = Score();
      DemoteInfinity(score);
    }
  }
  return {scores_.data(), rows};
}

double Grader::Violation(const Results& results, size_t index) const {
  // std::max passes a NaN on if it comes first.
  double total = 0;
  for (const double excess : RowOf(results.constraints, results, index)) {
    total += std::max(excess, 0.0);
  }
  for (const double gap : RowOf(results.equalities, results, index)) {
    total += std::max(std::abs(gap) - equality_tolerance_, 0.0);
  }
  return total;
}

}  // namespace volery::core
