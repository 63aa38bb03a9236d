#include "server/analysis/space.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "proto/format/point.h"

namespace volery::server::analysis {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

double Bound(const google::protobuf::RepeatedField<double>& bounds, int index,
             double missing) {
  if (bounds.size() == 1) return bounds[0];
  return index < bounds.size() ? bounds[index] : missing;
}

Variable ReadVariable(const v1::Problem& problem, int index) {
  if (problem.variables().empty()) {
    return {.lower = Bound(problem.lb(), index, -kInfinity),
            .upper = Bound(problem.ub(), index, kInfinity)};
  }
  const v1::Variable& given = problem.variables(index);
  if (given.has_real()) {
    const v1::Real& real = given.real();
    return {.lower = real.has_lower() ? real.lower() : -kInfinity,
            .upper = real.has_upper() ? real.upper() : kInfinity,
            .log = real.log(),
            .step = real.step()};
  }
  if (given.has_integer()) {
    const v1::Integer& integer = given.integer();
    return {.lower = static_cast<double>(integer.lower()),
            .upper = static_cast<double>(integer.upper()),
            .log = integer.log(),
            .whole = true,
            .step = std::max<double>(integer.step(), 1)};
  }
  Variable variable{.whole = true, .step = 1};
  if (given.has_binary()) variable.choices = {"0", "1"};
  for (const v1::Choice& choice : given.categorical().choices()) {
    variable.choices.push_back(format::ChoiceText(choice));
  }
  variable.upper = static_cast<double>(variable.choices.size()) - 1;
  return variable;
}

std::vector<Objective> ReadObjectives(const v1::Session& session) {
  std::vector<Objective> objectives;
  for (std::string& name : format::ObjectiveNames(session.problem())) {
    const bool maximize =
        session.problem().objectives(objectives.size()).maximize();
    objectives.push_back({std::move(name), maximize});
  }
  if (objectives.empty()) return {{"value", session.options().maximize()}};
  return objectives;
}

}  // namespace

double Variable::Share(double value) const {
  if (lower == upper) return 0;
  if (log) {
    return (std::log(value) - std::log(lower)) /
           (std::log(upper) - std::log(lower));
  }
  // Halves, since the difference itself may overflow.
  return (value / 2 - lower / 2) / (upper / 2 - lower / 2);
}

double Variable::At(double share) const {
  if (log) {
    const double value =
        std::exp(std::lerp(std::log(lower), std::log(upper), share));
    return whole ? std::round(value) : value;
  }
  if (step == 0) return std::lerp(lower, upper, share);
  const double last = std::floor((upper - lower) / step + 1e-9);
  return lower + step * std::min(std::floor(share * (last + 1)), last);
}

Space::Space(const v1::Session& session)
    : objectives_(ReadObjectives(session)) {
  const v1::Problem& problem = session.problem();
  std::map<std::string, int> indices;
  for (std::string& name : format::VariableNames(problem)) {
    const int index = variables_.size();
    if (!problem.variables().empty()) indices[name] = index;
    variables_.push_back(ReadVariable(problem, index));
    variables_.back().name = std::move(name);
  }
  for (int i = 0; i < problem.variables_size(); ++i) {
    for (const v1::Condition& given : problem.variables(i).when()) {
      Variable::Condition condition{indices[given.variable()]};
      for (const v1::Choice& value : given.values()) {
        condition.values.push_back(
            format::ValueOf(problem.variables(condition.parent), value)
                .value_or(NAN));
      }
      variables_[i].when.push_back(std::move(condition));
    }
  }
  std::vector<bool> seen(variables_.size());
  for (int i = 0; i < variables_.size(); ++i) OrderConditional(i, seen);
}

void Space::OrderConditional(int index, std::vector<bool>& seen) {
  if (seen[index] || variables_[index].when.empty()) return;
  seen[index] = true;
  for (const Variable::Condition& condition : variables_[index].when) {
    OrderConditional(condition.parent, seen);
  }
  conditional_.push_back(index);
}

absl::StatusOr<int> Space::FindObjective(std::string_view name) const {
  if (name.empty()) return 0;
  std::vector<std::string> names;
  for (const Objective& objective : objectives_) {
    if (objective.name == name) return names.size();
    names.push_back(objective.name);
  }
  const bool cut = name.size() > 128;
  return absl::InvalidArgumentError(absl::StrCat(
      "objective is ", cut ? "too long" : '"' + std::string(name) + '"',
      names.size() == 1
          ? ", but the session has only one, so leave it out"
          : ", but must be one of " + absl::StrJoin(names, ", ")));
}

void Space::MaskInactive(std::span<double> x) const {
  const auto holds = [&](const Variable::Condition& condition) {
    return std::ranges::count(condition.values, x[condition.parent]) > 0;
  };
  for (const int index : conditional_) {
    if (!std::ranges::all_of(variables_[index].when, holds)) x[index] = NAN;
  }
}

}  // namespace volery::server::analysis
