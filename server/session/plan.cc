#include "server/session/plan.h"

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "core/resumable_solver.h"
#include "server/session/conversions.h"
#include "server/session/requests.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

constexpr size_t kMaxIdBytes = 128;
constexpr int kDefaultMaxAttempts = 5;

absl::Status CheckLimit(const std::string& what, int64_t value, int64_t limit,
                        const char* flag) {
  if (value <= limit) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat(what, " is ", value, ", but this server allows at most ",
                   limit, " (", flag, ")"));
}

absl::Status CheckRoundSize(const std::string& option, int64_t size,
                            int64_t nvars, const SizeLimits& limits) {
  VOLERY_RETURN_IF_ERROR(
      CheckLimit(option, size, limits.max_particles, "--max-particles"));
  return CheckLimit("nvars times " + option, nvars * size,
                    limits.max_swarm_cells, "--max-swarm-cells");
}

// Checks and fills in the options that the session obeys, not the solver.
absl::Status ResolveSessionOptions(const v1::Options& given,
                                   v1::Options& resolved) {
  if (given.has_evaluation_timeout()) {
    if (!(given.evaluation_timeout() > 0)) {
      return absl::InvalidArgumentError(absl::StrCat("evaluation_timeout is ",
                                                     given.evaluation_timeout(),
                                                     ", but must be positive"));
    }
    resolved.set_evaluation_timeout(given.evaluation_timeout());
  }
  resolved.set_max_attempts(given.has_max_attempts() ? given.max_attempts()
                                                     : kDefaultMaxAttempts);
  if (resolved.max_attempts() < 1) {
    return absl::InvalidArgumentError(absl::StrCat(
        "max_attempts is ", given.max_attempts(), ", but must be at least 1"));
  }
  resolved.set_history(given.history() == v1::HISTORY_SUMMARY
                           ? v1::HISTORY_SUMMARY
                           : v1::HISTORY_FULL);
  return absl::OkStatus();
}

// The core cannot tell its default from the same algorithm chosen by name.
absl::Status CheckAlgorithm(const v1::Problem& problem,
                            const v1::Options& options) {
  if (problem.objectives().empty() ||
      static_cast<int>(options.algorithm()) !=
          static_cast<int>(core::Options().algorithm)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("the algorithm adaptive takes one objective, but there are ",
                   problem.objectives_size(), "; use smpso or auto"));
}

// A v1.Session holds the definition, two points and any optima, and is never
// split.
absl::Status CheckFitsOneMessage(const records::Definition& definition) {
  const int64_t bytes = definition.ByteSizeLong() +
                        (int64_t{2} + definition.options().optima()) *
                            sizeof(double) * (definition.problem().nvars() + 2);
  if (bytes <= kMessageBudget) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("the problem and options make a session's description ",
                   bytes, " bytes long, but it must fit in ", kMessageBudget));
}

}  // namespace

int64_t Plan::EstimateMemory() const {
  constexpr int64_t kOverhead = 64 << 10;
  constexpr int64_t kBytesPerWaitingPoint = 64;
  return kOverhead + core::EstimateMemory(problem, options) +
         kBytesPerWaitingPoint * options.swarm_size.value_or(0) +
         2 * definition.ByteSizeLong();
}

absl::Status CheckSessionId(const std::string& id) {
  if (!id.empty() && id.size() <= kMaxIdBytes &&
      std::ranges::none_of(id, absl::ascii_iscntrl)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "session_id is \"", absl::Utf8SafeCEscape(Shorten(id, kMaxIdBytes)),
      "\", but must be 1 to ", kMaxIdBytes,
      " bytes with no control characters"));
}

absl::StatusOr<Plan> MakePlan(const v1::Problem& problem,
                              const v1::Options& options, uint64_t default_seed,
                              const SizeLimits& limits) {
  VOLERY_RETURN_IF_ERROR(CheckAllKnown(problem));
  VOLERY_RETURN_IF_ERROR(CheckAllKnown(options));
  const int nvars =
      problem.nvars() != 0 ? problem.nvars() : problem.variables_size();
  if (nvars < 1) {
    return absl::InvalidArgumentError(
        absl::StrCat("nvars is ", nvars, ", but must be at least 1"));
  }
  VOLERY_RETURN_IF_ERROR(CheckLimit("nvars",
                                    std::max(nvars, problem.variables_size()),
                                    limits.max_variables, "--max-variables"));
  VOLERY_RETURN_IF_ERROR(
      CheckRoundSize("swarm_size", options.swarm_size(), nvars, limits));

  Plan plan;
  *plan.definition.mutable_problem() = problem;
  plan.definition.mutable_problem()->set_nvars(nvars);
  VOLERY_ASSIGN_OR_RETURN(plan.problem, ToCore(plan.definition.problem()));
  plan.options = ToCore(options);
  if (!options.has_seed()) plan.options.seed = default_seed;
  VOLERY_RETURN_IF_ERROR(CheckAlgorithm(problem, options));
  VOLERY_ASSIGN_OR_RETURN(
      plan.options,
      core::ResolveOptions(plan.problem, std::move(plan.options)));
  // A round of `auto` is at least as wide as its parallelism.
  VOLERY_RETURN_IF_ERROR(CheckRoundSize(
      plan.options.swarm_size ? "swarm_size" : "parallelism",
      plan.options.swarm_size.value_or(plan.options.parallelism.value_or(1)),
      nvars, limits));

  v1::Options& resolved = *plan.definition.mutable_options();
  FromCore(plan.options, resolved);
  VOLERY_RETURN_IF_ERROR(ResolveSessionOptions(options, resolved));
  VOLERY_RETURN_IF_ERROR(CheckFitsOneMessage(plan.definition));
  return plan;
}

absl::StatusOr<Plan> MakePlan(const v1::Problem& problem,
                              const v1::Options& options, uint64_t default_seed,
                              int32_t default_parallelism,
                              const SizeLimits& limits) {
  if (default_parallelism < 0) {
    return absl::InvalidArgumentError(
        absl::StrCat("default_parallelism is ", default_parallelism,
                     ", but must not be negative"));
  }
  absl::StatusOr<Plan> plan = MakePlan(problem, options, default_seed, limits);
  if (!plan.ok() || !plan->options.parallelism || options.has_parallelism() ||
      default_parallelism == 0) {
    return plan;
  }
  v1::Options widened = options;
  widened.set_parallelism(default_parallelism);
  return MakePlan(problem, widened, default_seed, limits);
}

absl::StatusOr<Plan> StoredPlan(records::Definition definition,
                                const SizeLimits& limits) {
  VOLERY_ASSIGN_OR_RETURN(Plan plan, MakePlan(definition.problem(),
                                              definition.options(), 0, limits));
  // Release 1.0 lacked the option, and its points must be made again.
  if (plan.options.escape_dead_ends &&
      !definition.options().has_escape_dead_ends()) {
    plan.options.escape_dead_ends = false;
  }
  plan.definition = std::move(definition);
  return plan;
}

}  // namespace volery::server
