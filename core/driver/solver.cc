// The ways to make a solver, and to run one to its end.

#include "volery/core/solver.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/status_macros.h"
#include "core/driver/driver.h"
#include "core/resumable_solver.h"
#include "core/space/space.h"

namespace volery::core {
namespace {

using SolverOr = absl::StatusOr<std::unique_ptr<ResumableSolver>>;

bool AreWholeRows(const Problem& problem, std::span<const double> points) {
  return points.size() % problem.variables.size() == 0 &&
         std::ranges::all_of(points, [](double x) { return std::isfinite(x); });
}

absl::Status CheckInheritance(const Problem& problem,
                              const Inheritance& inheritance) {
  const Result& best = inheritance.best;
  if (!IsCount(inheritance.next_id) || !IsCount(best.funccount) ||
      !IsCount(best.iterations)) {
    return absl::InvalidArgumentError("an inherited count is out of range");
  }
  if (!AreWholeRows(problem, inheritance.points)) {
    return absl::InvalidArgumentError(
        "the inherited points are not whole rows of finite numbers");
  }
  if (!best.x.empty() &&
      (best.x.size() != problem.variables.size() || std::isnan(best.fval) ||
       !(best.violation >= 0) || !AreLegal(problem, best.x))) {
    return absl::InvalidArgumentError(
        "the inherited best is not a point of the problem with a value");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Driver>> MakeDriver(const Problem& problem,
                                                   const Options& options) {
  VOLERY_ASSIGN_OR_RETURN(Options resolved, ResolveOptions(problem, options));
  return std::make_unique<Driver>(WithExactBounds(problem),
                                  std::move(resolved));
}

}  // namespace

SolverOr ResumableSolver::Create(const Problem& problem,
                                 const Options& options) {
  VOLERY_ASSIGN_OR_RETURN(std::unique_ptr<Driver> driver,
                          MakeDriver(problem, options));
  driver->Begin();
  return driver;
}

SolverOr ResumableSolver::Load(const Problem& problem, const Options& options,
                               std::string_view state) {
  VOLERY_ASSIGN_OR_RETURN(std::unique_ptr<Driver> driver,
                          MakeDriver(problem, options));
  Archive archive(state);
  driver->Transfer(archive);
  if (archive.ok() && archive.at_end()) return driver;
  return absl::DataLossError(
      "the saved state is damaged, or is not that of this problem, these "
      "options and this revision of the algorithm");
}

SolverOr ResumableSolver::Inherit(const Problem& problem,
                                  const Options& options,
                                  const Inheritance& inheritance) {
  VOLERY_ASSIGN_OR_RETURN(std::unique_ptr<Driver> driver,
                          MakeDriver(problem, options));
  VOLERY_RETURN_IF_ERROR(
      CheckInheritance(WithExactBounds(problem), inheritance));
  VOLERY_RETURN_IF_ERROR(driver->Inherit(inheritance));
  return driver;
}

absl::StatusOr<std::unique_ptr<Solver>> Solver::Create(const Problem& problem,
                                                       const Options& options) {
  return ResumableSolver::Create(problem, options);
}

absl::StatusOr<Result> Minimize(
    const std::function<double(std::span<const double>)>& objective,
    const Problem& problem, const Options& options,
    const OutputFcn& output_fcn) {
  if (!objective) return absl::InvalidArgumentError("the objective is empty");
  if (problem.constrained || !problem.objectives.empty() ||
      options.early_stopping.value_or(false)) {
    return absl::InvalidArgumentError(
        "Minimize takes no constrained problem, several objectives or early "
        "stopping: use a Solver");
  }
  if (std::min(options.max_time.value_or(kInfinity),
               options.max_stall_time.value_or(kInfinity)) < kInfinity) {
    return absl::InvalidArgumentError(
        "max_time and max_stall_time do not apply to Minimize, which has no "
        "clock: use a Solver and tell it the elapsed time");
  }
  VOLERY_ASSIGN_OR_RETURN(const std::unique_ptr<Solver> solver,
                          Solver::Create(problem, options));
  OutputFcn filtered;
  if (output_fcn) {
    filtered = [&](const OptimValues& values) {
      return values.state != OptimValues::State::kHybrid && output_fcn(values);
    };
    const double none = Score().value;
    if (solver->done()) {
      output_fcn({.state = OptimValues::State::kDone,
                  .bestfval = none,
                  .meanfval = none});
    }
  }
  const size_t width = problem.variables.size();
  std::vector<double> values;
  while (!solver->done()) {
    const Batch batch = solver->Ask();
    values.resize(batch.ids.size());
    for (size_t i = 0; i < values.size(); ++i) {
      values[i] = objective(batch.points.subspan(i * width, width));
    }
    VOLERY_RETURN_IF_ERROR(solver->Tell({batch.ids, values}, filtered));
  }
  return solver->result();
}

}  // namespace volery::core
