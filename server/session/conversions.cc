#include "server/session/conversions.h"

#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "proto/format/point.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

using Kind = core::Variable::Kind;

absl::Status Invalid(int index, const std::string& rule) {
  return absl::InvalidArgumentError(
      absl::StrCat("variables[", index, "] ", rule));
}

absl::Status CheckChoices(int index, const v1::Categorical& categorical) {
  if (categorical.choices().empty()) {
    return Invalid(index, "has no choices, but needs at least one");
  }
  absl::flat_hash_set<std::string> seen;
  for (const v1::Choice& choice : categorical.choices()) {
    if (choice.value_case() == v1::Choice::VALUE_NOT_SET) {
      return Invalid(index, "has a choice with no value");
    }
    if (!seen.insert(choice.SerializeAsString()).second) {
      return Invalid(
          index, absl::StrCat("repeats the choice {", choice.ShortDebugString(),
                              "}, but all must differ"));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<core::Variable> ToCore(int index, const v1::Integer& range) {
  constexpr int64_t kExact = int64_t{1} << 53;
  for (const int64_t end : {range.lower(), range.upper()}) {
    if (end < -kExact || end > kExact) {
      return Invalid(index, absl::StrCat("has the bound ", end,
                                         ", but it must lie within +-2^53"));
    }
  }
  return core::Variable{.lower = static_cast<double>(range.lower()),
                        .upper = static_cast<double>(range.upper()),
                        .kind = Kind::kInteger,
                        .log = range.log(),
                        .step = static_cast<double>(range.step())};
}

absl::StatusOr<core::Variable> ToCore(int index, const v1::Variable& variable) {
  switch (variable.kind_case()) {
    case v1::Variable::kReal: {
      const v1::Real& real = variable.real();
      return core::Variable{
          .lower = real.has_lower() ? real.lower() : -core::kInfinity,
          .upper = real.has_upper() ? real.upper() : core::kInfinity,
          .log = real.log(),
          .step = real.step()};
    }
    case v1::Variable::kInteger:
      return ToCore(index, variable.integer());
    case v1::Variable::kCategorical:
      VOLERY_RETURN_IF_ERROR(CheckChoices(index, variable.categorical()));
      return core::Variable{0, variable.categorical().choices_size() - 1.0,
                            Kind::kCategorical};
    case v1::Variable::kBinary:
      return core::Variable{0, 1, Kind::kBinary};
    case v1::Variable::KIND_NOT_SET:
      break;
  }
  return Invalid(index, "must be real, integer, categorical or binary");
}

using Indexes = absl::flat_hash_map<std::string, int>;

absl::StatusOr<core::Condition> ToCore(const v1::Problem& problem,
                                       const Indexes& indexes, int index,
                                       const v1::Condition& condition) {
  const std::string subject =
      absl::StrCat("has a condition on \"", condition.variable(), "\"");
  const auto found = indexes.find(condition.variable());
  if (found == indexes.end()) {
    return Invalid(index, subject + ", but no variable has that name");
  }
  const v1::Variable& parent = problem.variables(found->second);
  if (parent.has_real()) {
    return Invalid(index, subject +
                              ", which is real, but must be categorical, "
                              "integer or binary");
  }
  if (condition.values().empty()) {
    return Invalid(index, subject + " with no values, but needs at least one");
  }
  core::Condition out{.variable = static_cast<size_t>(found->second)};
  for (const v1::Choice& choice : condition.values()) {
    const std::optional<double> value = format::ValueOf(parent, choice);
    if (!value) {
      return Invalid(index, absl::StrCat(subject, ", which never is {",
                                         choice.ShortDebugString(), "}"));
    }
    out.values.push_back(*value);
  }
  return out;
}

absl::Status ReadObjectives(const v1::Problem& problem, core::Problem& out) {
  if (problem.objectives_size() == 1) {
    return absl::InvalidArgumentError(
        "objectives has one entry, but must have none or at least two");
  }
  absl::flat_hash_set<std::string> seen;
  for (const std::string& name : format::ObjectiveNames(problem)) {
    if (!seen.insert(name).second) {
      return absl::InvalidArgumentError(
          absl::StrCat("objectives repeats the name \"", name, "\""));
    }
  }
  for (const v1::Objective& objective : problem.objectives()) {
    out.objectives.push_back({objective.name(), objective.maximize()});
  }
  return absl::OkStatus();
}

absl::Status ReadVariables(const v1::Problem& problem, core::Problem& out) {
  if (!problem.lb().empty() || !problem.ub().empty()) {
    return absl::InvalidArgumentError("give variables or lb and ub, not both");
  }
  if (problem.variables_size() != problem.nvars()) {
    return absl::InvalidArgumentError(
        absl::StrCat("nvars is ", problem.nvars(), ", but there are ",
                     problem.variables_size(), " variables"));
  }
  Indexes indexes;
  for (int i = 0; i < problem.nvars(); ++i) {
    VOLERY_ASSIGN_OR_RETURN(out.variables[i], ToCore(i, problem.variables(i)));
    const std::string& name = problem.variables(i).name();
    out.variables[i].name = name;
    const std::string shown = name.empty() ? absl::StrCat("x", i + 1) : name;
    if (!indexes.emplace(shown, i).second) {
      return Invalid(i, absl::StrCat("repeats the name \"", shown, "\""));
    }
  }
  for (int i = 0; i < problem.nvars(); ++i) {
    for (const v1::Condition& condition : problem.variables(i).when()) {
      VOLERY_ASSIGN_OR_RETURN(out.variables[i].when.emplace_back(),
                              ToCore(problem, indexes, i, condition));
    }
  }
  return absl::OkStatus();
}

absl::Status ReadBounds(const char* name, std::span<const double> bounds,
                        double core::Variable::*end, core::Problem& out) {
  if (bounds.empty()) return absl::OkStatus();
  const size_t nvars = out.variables.size();
  if (bounds.size() != 1 && bounds.size() != nvars) {
    return absl::InvalidArgumentError(
        absl::StrCat(name, " has ", bounds.size(),
                     " values, but must have 1 or nvars (", nvars, ")"));
  }
  for (size_t i = 0; i < nvars; ++i) {
    out.variables[i].*end = bounds[i % bounds.size()];
  }
  return absl::OkStatus();
}

// An enumerator of 0 means the default, as an unset field does.
template <typename To, typename From>
void Read(bool present, const From& value, To& to) {
  if (!present || (std::is_enum_v<From> && value == From{})) return;
  if constexpr (requires { typename To::value_type; }) {
    to = static_cast<typename To::value_type>(value);
  } else {
    to = static_cast<To>(value);
  }
}

template <typename T>
std::optional<T> AsOptional(const std::optional<T>& value) {
  return value;
}

template <typename T>
std::optional<T> AsOptional(const T& value) {
  return value;
}

}  // namespace

// The options that have one name in both places. A new one takes a line here.
#define VOLERY_SINGLE_OPTIONS(OPTION) \
  OPTION(algorithm)                   \
  OPTION(seed)                        \
  OPTION(maximize)                    \
  OPTION(swarm_size)                  \
  OPTION(self_adjustment_weight)      \
  OPTION(social_adjustment_weight)    \
  OPTION(min_neighbors_fraction)      \
  OPTION(topology)                    \
  OPTION(boundary)                    \
  OPTION(initial_velocity)            \
  OPTION(update)                      \
  OPTION(kappa)                       \
  OPTION(neighbor_weights)            \
  OPTION(parallelism)                 \
  OPTION(max_iterations)              \
  OPTION(max_function_evaluations)    \
  OPTION(max_stall_iterations)        \
  OPTION(function_tolerance)          \
  OPTION(objective_limit)             \
  OPTION(max_stall_time)              \
  OPTION(max_time)                    \
  OPTION(hybrid_fcn)                  \
  OPTION(fun_val_check)               \
  OPTION(equality_tolerance)          \
  OPTION(noisy)                       \
  OPTION(escape_dead_ends)            \
  OPTION(optima)                      \
  OPTION(early_stopping)              \
  OPTION(early_stopping_objective)

#define VOLERY_LIST_OPTIONS(OPTION) \
  OPTION(inertia_range)             \
  OPTION(initial_swarm_span)        \
  OPTION(max_velocity)              \
  OPTION(reference_point)

#define VOLERY_HYBRID_OPTIONS(OPTION) \
  OPTION(max_iterations)              \
  OPTION(max_function_evaluations)    \
  OPTION(function_tolerance)          \
  OPTION(step_tolerance)              \
  OPTION(initial_mesh_size)           \
  OPTION(mesh_tolerance)              \
  OPTION(finite_difference_step_size)

#define VOLERY_READ(name) Read(from.has_##name(), from.name(), to.name);
#define VOLERY_READ_LIST(name) \
  to.name.assign(from.name().begin(), from.name().end());
#define VOLERY_WRITE(name)                                   \
  to.clear_##name();                                         \
  if (const auto value = AsOptional(from.name)) {            \
    to.set_##name(static_cast<decltype(to.name())>(*value)); \
  }
#define VOLERY_WRITE_LIST(name) \
  to.mutable_##name()->Assign(from.name.begin(), from.name.end());

namespace {

void ToCore(const v1::HybridOptions& from, core::HybridOptions& to) {
  VOLERY_HYBRID_OPTIONS(VOLERY_READ)
}

void FromCore(const core::HybridOptions& from, v1::HybridOptions& to) {
  VOLERY_HYBRID_OPTIONS(VOLERY_WRITE)
}

}  // namespace

absl::StatusOr<core::Problem> ToCore(const v1::Problem& problem) {
  core::Problem out{.constrained = problem.constrained()};
  out.variables.resize(problem.nvars());
  if (!problem.variables().empty()) {
    VOLERY_RETURN_IF_ERROR(ReadVariables(problem, out));
  }
  VOLERY_RETURN_IF_ERROR(
      ReadBounds("lb", AsSpan(problem.lb()), &core::Variable::lower, out));
  VOLERY_RETURN_IF_ERROR(
      ReadBounds("ub", AsSpan(problem.ub()), &core::Variable::upper, out));
  VOLERY_RETURN_IF_ERROR(ReadObjectives(problem, out));
  return out;
}

core::Options ToCore(const v1::Options& options) {
  const v1::Options& from = options;
  core::Options to;
  VOLERY_SINGLE_OPTIONS(VOLERY_READ)
  VOLERY_LIST_OPTIONS(VOLERY_READ_LIST)
  VOLERY_READ_LIST(initial_swarm_matrix)
  ToCore(from.hybrid_options(), to.hybrid_options);
  return to;
}

void FromCore(const core::Options& from, v1::Options& to) {
  VOLERY_SINGLE_OPTIONS(VOLERY_WRITE)
  VOLERY_LIST_OPTIONS(VOLERY_WRITE_LIST)
  to.clear_hybrid_options();
  if (from.hybrid_fcn) {
    FromCore(from.hybrid_options, *to.mutable_hybrid_options());
  }
}

void FromCore(const core::OptimValues& from, v1::OptimValues& to) {
  to.set_state(static_cast<v1::OptimValues::State>(from.state));
  to.set_iteration(from.iteration);
  to.set_funccount(from.funccount);
  to.clear_bestx();
  Append(from.bestx, to.mutable_bestx());
  to.set_bestfval(from.bestfval);
  to.set_meanfval(from.meanfval);
  to.set_stalliterations(from.stalliterations);
  to.set_violation(from.violation);
  to.mutable_stage()->assign(from.stage);
  to.set_front_size(from.front_size);
  to.set_hypervolume(from.hypervolume);
  to.clear_reference_point();
  Append(from.reference_point, to.mutable_reference_point());
}

void FromCore(const core::Result& from, v1::Result& to) {
  to.Clear();
  Append(from.x, to.mutable_x());
  to.set_fval(from.fval);
  to.set_exitflag(from.exitflag);
  to.set_iterations(from.iterations);
  to.set_funccount(from.funccount);
  to.set_message(from.message);
  to.set_feasible(from.feasible);
  to.set_violation(from.violation);
  if (from.standard_error) to.set_standard_error(*from.standard_error);
  Append(from.fvals, to.mutable_fvals());
  for (const core::Optimum& found : from.optima) {
    v1::Optimum& optimum = *to.add_optima();
    Append(found.x, optimum.mutable_x());
    optimum.set_fval(found.fval);
  }
  if (from.hybrid) {
    v1::HybridResult& hybrid = *to.mutable_hybrid();
    hybrid.set_exitflag(from.hybrid->exitflag);
    hybrid.set_message(from.hybrid->message);
    hybrid.set_iterations(from.hybrid->iterations);
    hybrid.set_funccount(from.hybrid->funccount);
  }
}

}  // namespace volery::server
