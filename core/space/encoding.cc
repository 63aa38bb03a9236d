#include "core/space/encoding.h"

#include <algorithm>
#include <cmath>

#include "core/space/space.h"
#include "core/support/portable_math.h"

namespace volery::core {
namespace {

using Kind = Variable::Kind;

// The block of a position that the variable is in, named by a kind.
Kind Block(const Variable& variable) {
  return variable.kind == Kind::kInteger || variable.lower == variable.upper
             ? Kind::kReal
             : variable.kind;
}

}  // namespace

Interval CoordinateRange(const Variable& variable) {
  Interval range = {variable.lower, variable.upper};
  if ((variable.kind == Kind::kInteger || variable.step > 0) &&
      range.lower < range.upper) {
    const double margin = variable.step > 0 ? variable.step / 2 : 0.5;
    range = {range.lower - margin, range.upper + margin};
  }
  if (!variable.log) return range;
  const double lower = Log(range.lower);
  return {lower, std::max(lower, Log(range.upper))};
}

Interval CreationRange(const Variable& variable, double span) {
  const auto [lower, upper] = CoordinateRange(variable);
  if (std::isinf(lower) && std::isinf(upper)) return {-span / 2, span / 2};
  if (std::isinf(lower)) return {NearestLegal({}, upper - span), upper};
  if (std::isinf(upper)) return {lower, NearestLegal({}, lower + span)};
  return {lower, upper};
}

Encoding::Encoding(const Problem& problem) : space_(problem) {
  const std::vector<Variable>& variables = problem.variables;
  const auto append = [&](Kind block) {
    for (size_t i = 0; i < variables.size(); ++i) {
      if (Block(variables[i]) != block) continue;
      indices_.push_back(i);
      ranges_.push_back(CoordinateRange(variables[i]));
    }
    return indices_.size();
  };
  first_binary_ = append(Kind::kReal);
  first_categorical_ = append(Kind::kBinary);
  append(Kind::kCategorical);
  is_identity_ = std::ranges::is_sorted(indices_) && !space_.has_conditions() &&
                 std::ranges::none_of(variables, [](const Variable& variable) {
                   return variable.log || variable.step > 0 ||
                          variable.kind == Kind::kInteger;
                 });
}

void Encoding::Encode(const double* point, double* position) const {
  for (size_t column = 0; column < indices_.size(); ++column) {
    const double value = point[indices_[column]];
    position[column] = std::clamp(variable(column).log ? Log(value) : value,
                                  ranges_[column].lower, ranges_[column].upper);
  }
}

void Encoding::Decode(const double* position, double* point) const {
  for (size_t column = 0; column < indices_.size(); ++column) {
    const Variable& target = variable(column);
    double value = position[column];
    if (target.log) {
      // The ends are exact, which Exp(Log(x)) is not.
      value = value <= ranges_[column].lower   ? target.lower
              : value >= ranges_[column].upper ? target.upper
                                               : Exp(value);
    }
    point[indices_[column]] = NearestLegal(target, value);
  }
  space_.ClearInactive({point, indices_.size()});
}

}  // namespace volery::core
