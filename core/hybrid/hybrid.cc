#include "core/hybrid/hybrid.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "core/methods/scripted/direct_search.h"
#include "core/methods/scripted/nlopt_method.h"
#include "core/methods/scripted/scripted_method.h"
#include "core/space/space.h"
#include "core/space/subspace.h"

namespace volery::core {
namespace {

// Nelder-Mead and SLSQP hold square matrices, and a step of SLSQP takes cubic
// time. Without constraints, L-BFGS takes over from it.
constexpr size_t kMaxSimplexVariables = 1000;
constexpr size_t kMaxConstrainedSqpVariables = 500;
constexpr size_t kMaxUnconstrainedSqpVariables = 100;

const char* Name(HybridFcn method) {
  switch (method) {
    case HybridFcn::kFminsearch:
      return "fminsearch";
    case HybridFcn::kPatternsearch:
      return "patternsearch";
    case HybridFcn::kFminunc:
      return "fminunc";
    case HybridFcn::kFmincon:
      break;
  }
  return "fmincon";
}

// A method has exactly the options that have a default.
HybridOptions Defaults(HybridFcn method, int64_t n) {
  if (method == HybridFcn::kFminsearch) {
    return {.max_iterations = 200 * n,
            .max_function_evaluations = 200 * n,
            .function_tolerance = 1e-4,
            .step_tolerance = 1e-4};
  }
  if (method == HybridFcn::kPatternsearch) {
    return {.max_iterations = 100 * n,
            .max_function_evaluations = 2000 * n,
            .initial_mesh_size = 1,
            .mesh_tolerance = 1e-6};
  }
  const NloptSettings nlopt;
  return {.max_iterations = 400,
          .max_function_evaluations = 500 * (n + 1),
          .function_tolerance = nlopt.function_tolerance,
          .step_tolerance = nlopt.step_tolerance,
          .finite_difference_step_size = nlopt.difference_step};
}

NloptMethod GradientMethod(HybridFcn method, const Problem& problem, size_t n) {
  return method == HybridFcn::kFmincon &&
                 (problem.constrained || n <= kMaxUnconstrainedSqpVariables)
             ? NloptMethod::kSlsqp
             : NloptMethod::kLbfgs;
}

template <typename... Reason>
absl::Status Refuse(HybridFcn method, const Reason&... reason) {
  return absl::InvalidArgumentError(
      absl::StrCat("hybrid_fcn is ", Name(method), ", which ", reason...));
}

absl::Status CheckUnconstrained(HybridFcn method, const Problem& problem,
                                std::span<const size_t> free) {
  constexpr char kAdvice[] = "; use fmincon or patternsearch";
  if (problem.constrained) {
    return Refuse(method, "takes no constraints", kAdvice);
  }
  for (size_t i : free) {
    const Variable& variable = problem.variables[i];
    if (std::isfinite(variable.lower) || std::isfinite(variable.upper)) {
      return Refuse(
          method, "takes no bounds, but ",
          variable.name.empty() ? absl::StrCat("x", i + 1) : variable.name,
          " is in [", variable.lower, ", ", variable.upper, "]", kAdvice);
    }
  }
  return absl::OkStatus();
}

absl::Status CheckProblem(HybridFcn method, const Problem& problem,
                          std::span<const size_t> free) {
  // Crossed bounds end a run with exit flag -2, whatever its hybrid.
  if (std::ranges::any_of(problem.variables, [](const Variable& variable) {
        return variable.lower > variable.upper;
      })) {
    return absl::OkStatus();
  }
  if (free.empty()) {
    return Refuse(method,
                  "refines real variables, but the problem has none that is "
                  "free to move");
  }
  if (method == HybridFcn::kFminsearch || method == HybridFcn::kFminunc) {
    VOLERY_RETURN_IF_ERROR(CheckUnconstrained(method, problem, free));
  }
  if (method == HybridFcn::kFminsearch && free.size() > kMaxSimplexVariables) {
    return Refuse(method, "takes at most ", kMaxSimplexVariables,
                  " real variables, not ", free.size(), "; use fminunc");
  }
  if (method == HybridFcn::kFmincon && problem.constrained &&
      free.size() > kMaxConstrainedSqpVariables) {
    return Refuse(method, "takes at most ", kMaxConstrainedSqpVariables,
                  " real variables with constraints, not ", free.size(),
                  "; use patternsearch");
  }
  return absl::OkStatus();
}

enum class Least { kZero, kAboveZero };

template <typename T>
absl::Status Resolve(HybridFcn method, const char* name, Least least,
                     const std::optional<T>& fallback,
                     std::optional<T>& option) {
  if (!option) {
    option = fallback;
    return absl::OkStatus();
  }
  const auto refuse = [&](const char* rule, const char* detail = "") {
    return absl::InvalidArgumentError(absl::StrCat(
        "hybrid_options.", name, " is ", *option, ", but ", rule, detail));
  };
  if (!fallback) return refuse("does not apply to ", Name(method));
  if (!std::isfinite(*option)) return refuse("must be finite");
  if (least == Least::kZero && *option < 0) return refuse("must be at least 0");
  if (least == Least::kAboveZero && *option <= 0) {
    return refuse("must be above 0");
  }
  return absl::OkStatus();
}

// A mesh of 1 is one unit of a variable, or its whole range if that is less.
std::vector<double> MeshScales(const Problem& problem,
                               std::span<const size_t> free) {
  std::vector<double> scales;
  scales.reserve(free.size());
  for (size_t i : free) {
    scales.push_back(std::min(AxisWidth(problem.variables[i]), 1.0));
  }
  return scales;
}

}  // namespace

absl::StatusOr<HybridOptions> ResolveHybridOptions(HybridFcn method,
                                                   const Problem& problem,
                                                   HybridOptions options) {
  const std::vector<size_t> free = FreeRealVariables(problem);
  absl::Status status = CheckProblem(method, problem, free);
  const HybridOptions defaults =
      Defaults(method, std::max<int64_t>(free.size(), 1));
  const auto resolve = [&](const char* name, auto field, Least least) {
    status.Update(
        Resolve(method, name, least, defaults.*field, options.*field));
  };
  resolve("max_iterations", &HybridOptions::max_iterations, Least::kAboveZero);
  resolve("max_function_evaluations", &HybridOptions::max_function_evaluations,
          Least::kAboveZero);
  resolve("function_tolerance", &HybridOptions::function_tolerance,
          Least::kZero);
  resolve("step_tolerance", &HybridOptions::step_tolerance, Least::kZero);
  resolve("initial_mesh_size", &HybridOptions::initial_mesh_size,
          Least::kAboveZero);
  resolve("mesh_tolerance", &HybridOptions::mesh_tolerance, Least::kZero);
  resolve("finite_difference_step_size",
          &HybridOptions::finite_difference_step_size, Least::kAboveZero);
  VOLERY_RETURN_IF_ERROR(status);
  return options;
}

int64_t EstimateHybridMemory(HybridFcn method, const Problem& problem) {
  const int64_t nvars = problem.variables.size();
  const int64_t n = FreeRealVariables(problem).size();
  const int64_t round = std::min<int64_t>(2 * n * nvars, kMaxRoundCells);
  const int64_t log =
      2 * Defaults(method, n).max_function_evaluations.value_or(0);
  int64_t state = 80 * n + 4 * nvars;
  if (method == HybridFcn::kFminsearch) state += n * (n + nvars);
  if (GradientMethod(method, problem, n) == NloptMethod::kSlsqp) {
    state += 10 * n * n;
  }
  return (round + log + state) * static_cast<int64_t>(sizeof(double));
}

double EstimateHybridStepCost(const Problem& problem) {
  const double n = problem.variables.size();
  return 0.44 * n * n * n;
}

std::unique_ptr<ScriptedMethod> MakeHybrid(const Problem& problem,
                                           const Options& resolved,
                                           std::span<const double> start) {
  const HybridFcn method = resolved.hybrid_fcn.value_or(HybridFcn::kFmincon);
  const HybridOptions& options = resolved.hybrid_options;
  std::vector<size_t> free = FreeRealVariables(problem);
  const std::vector<uint8_t> active = Space(problem).Active(start);
  std::erase_if(free, [&](size_t i) { return active[i] == 0; });
  ScriptSettings script{.name = Name(method),
                        .max_iterations = *options.max_iterations,
                        .max_evaluations = *options.max_function_evaluations};
  if (free.empty()) {
    return MakeScriptedMethod(
        start.size(), std::move(script), [](Evaluator& evaluator) {
          evaluator.End(1, "No real variable is active at the best point.");
        });
  }
  if (method == HybridFcn::kFminsearch) {
    return MakeScriptedMethod(start.size(), std::move(script),
                              [subspace = Subspace(problem, start, free),
                               options](Evaluator& evaluator) {
                                RunNelderMead(evaluator, subspace,
                                              *options.step_tolerance,
                                              *options.function_tolerance);
                              });
  }
  if (method == HybridFcn::kPatternsearch) {
    return MakeScriptedMethod(
        start.size(), std::move(script),
        [subspace = Subspace(problem, start, free, MeshScales(problem, free)),
         options](Evaluator& evaluator) {
          RunCompassSearch(evaluator, subspace, *options.initial_mesh_size,
                           *options.mesh_tolerance);
        });
  }
  return MakeNloptMethod(
      Subspace(problem, start, free),
      {.method = GradientMethod(method, problem, free.size()),
       .function_tolerance = *options.function_tolerance,
       .step_tolerance = *options.step_tolerance,
       .difference_step = *options.finite_difference_step_size,
       .equality_tolerance = resolved.equality_tolerance.value_or(0)},
      std::move(script));
}

}  // namespace volery::core
