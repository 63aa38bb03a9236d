#include "core/driver/grader.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"

namespace volery::core {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

bool HasNan(std::span<const double> values) {
  return std::ranges::any_of(values, [](double x) { return std::isnan(x); });
}

// The part of row-major `numbers` that belongs to one of so many rows.
std::span<const double> RowOf(std::span<const double> numbers, size_t rows,
                              size_t index) {
  const size_t width = numbers.size() / rows;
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

const char* DescribeNonFinite(std::span<const double> values) {
  for (const double value : values) {
    if (std::isnan(value)) return "the value NaN";
    if (std::isinf(value)) {
      return value > 0 ? "the value Infinity" : "the value -Infinity";
    }
  }
  return nullptr;
}

}  // namespace

Grader::Grader(const Problem& problem, const Options& resolved)
    : constrained_(problem.constrained),
      fun_val_check_(resolved.fun_val_check),
      equality_tolerance_(resolved.equality_tolerance.value_or(0)),
      scores_(resolved.swarm_size.value_or(0)) {
  for (const Objective& objective : problem.objectives) {
    signs_.push_back(objective.maximize ? -1 : 1);
  }
  if (signs_.empty()) signs_.push_back(resolved.maximize ? -1 : 1);
}

bool Grader::AllFailed(const Results& results) const {
  for (size_t i = 0; i < results.ids.size(); ++i) {
    if (!HasNan(RowOf(results.values, results.ids.size(), i))) return false;
  }
  return true;
}

absl::Status Grader::CheckStopped(const Results& results) const {
  absl::flat_hash_set<int64_t> left(results.stopped.begin(),
                                    results.stopped.end());
  for (size_t i = 0; i < results.ids.size(); ++i) {
    if (HasNan(RowOf(results.values, results.ids.size(), i))) {
      left.erase(results.ids[i]);
    }
  }
  if (left.empty()) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("id ", *std::min_element(left.begin(), left.end()),
                   " is stopped, so it must be among ids with the value NaN"));
}

absl::Status Grader::CheckLengths(const Results& results) const {
  const size_t rows = results.ids.size();
  if (results.values.size() != rows * signs_.size()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "values has ", results.values.size(), " numbers for ", rows,
        " ids, but must have one for each",
        signs_.size() == 1
            ? ""
            : absl::StrCat(" of the ", signs_.size(), " objectives of each")));
  }
  if (!results.stopped.empty()) VOLERY_RETURN_IF_ERROR(CheckStopped(results));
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
  const size_t rows = results.ids.size();
  for (size_t i = 0; i < rows; ++i) {
    const char* fault = DescribeNonFinite(RowOf(results.values, rows, i));
    if (fault == nullptr && (HasNan(RowOf(results.constraints, rows, i)) ||
                             HasNan(RowOf(results.equalities, rows, i)))) {
      fault = "a constraint that is NaN";
    }
    if (fault == nullptr ||
        std::ranges::count(results.stopped, results.ids[i]) > 0) {
      continue;
    }
    return absl::FailedPreconditionError(absl::StrCat(
        "fun_val_check is on, and point ", results.ids[i], " has ", fault));
  }
  return absl::OkStatus();
}

Outcomes Grader::Grade(const Results& results) {
  const size_t rows = results.ids.size();
  if (scores_.size() < rows) scores_.resize(rows);
  if (signs_.size() == 1) {
    std::ranges::transform(results.values, scores_.begin(),
                           [sign = signs_[0]](double value) {
                             return Score{sign * value, 0};
                           });
  } else {
    GradeObjectives(results);
  }
  Outcomes outcomes = {.scores = {scores_.data(), rows},
                       .objectives = objectives_};
  if (constrained_ && !AllFailed(results)) {
    outcomes.constraints = results.constraints;
    outcomes.equalities = results.equalities;
    GradeConstraints(outcomes);
  }
  return outcomes;
}

void Grader::GradeObjectives(const Results& results) {
  const size_t count = signs_.size();
  objectives_.resize(results.values.size());
  for (size_t i = 0; i < results.ids.size(); ++i) {
    const std::span<const double> row =
        results.values.subspan(i * count, count);
    const bool failed = HasNan(row);
    for (size_t k = 0; k < count; ++k) {
      objectives_[i * count + k] = failed ? kNan : Orient(row[k], k);
    }
    scores_[i] = {objectives_[i * count], 0};
  }
}

void Grader::GradeConstraints(const Outcomes& outcomes) {
  widths_ = {outcomes.constraints.size() / outcomes.size(),
             outcomes.equalities.size() / outcomes.size()};
  for (size_t i = 0; i < outcomes.size(); ++i) {
    Score& score = scores_[i];
    score.violation = Violation(outcomes, i);
    if (score.failed() || std::isnan(score.violation)) score = Score();
    if (score.stopped()) score.violation *= 2;  // It only looks so.
    DemoteInfinity(score);
  }
}

void Grader::MarkStopped(size_t index, size_t objective, double estimate) {
  scores_[index] = Score::Stopped(estimate);
  if (signs_.size() > 1)
    objectives_[index * signs_.size() + objective] = estimate;
}

double Grader::Violation(const Outcomes& outcomes, size_t index) const {
  // std::max passes a NaN on if it comes first.
  double total = 0;
  for (const double excess :
       RowOf(outcomes.constraints, outcomes.size(), index)) {
    total += std::max(excess, 0.0);
  }
  for (const double gap : RowOf(outcomes.equalities, outcomes.size(), index)) {
    total += std::max(std::abs(gap) - equality_tolerance_, 0.0);
  }
  return total;
}

std::vector<double> Grader::Orient(std::span<const double> values) const {
  std::vector<double> oriented(values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    oriented[i] = Orient(values[i], i % signs_.size());
  }
  return oriented;
}

void Grader::Transfer(Archive& archive) {
  archive(widths_);
  archive.Require(constrained_ || widths_ == Widths());
}

}  // namespace volery::core
