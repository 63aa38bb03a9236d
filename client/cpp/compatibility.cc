#include "client/cpp/compatibility.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cpp/call.h"
#include "common/status_macros.h"

namespace volery::internal {
namespace {

// These return the first feature that release 1.0 lacks, or null.

const char* NewFeature(const v1::Problem& problem) {
  if (!problem.objectives().empty()) return "several objectives";
  for (const v1::Variable& variable : problem.variables()) {
    if (!variable.when().empty()) return "conditional variables (when)";
    if (variable.integer().log()) return "log-scale integers";
    const int64_t step = variable.integer().step();
    if (variable.real().step() != 0 || (step != 0 && step != 1)) {
      return "variables with a step";
    }
  }
  return nullptr;
}

// A switch that is off asks for what release 1.0 does anyway.
const char* NewFeature(const v1::Options& options) {
  if (options.algorithm() == v1::ALGORITHM_SMPSO) return "the algorithm smpso";
  if (options.has_optima()) return "the option optima";
  if (!options.reference_point().empty()) return "the option reference_point";
  if (options.escape_dead_ends()) return "the option escape_dead_ends";
  if (options.early_stopping() || options.has_early_stopping_objective()) {
    return "early stopping";
  }
  return nullptr;
}

}  // namespace

absl::StatusOr<bool> IsFirstRelease(Connection& connection,
                                    const std::stop_token& stop_token) {
  if (connection.has_told_version()) return false;
  const absl::Status status =
      Call(connection, &Stub::GetVersion, {}, stop_token).status();
  if (absl::IsUnimplemented(status)) return true;
  VOLERY_RETURN_IF_ERROR(status);
  connection.set_has_told_version();
  return false;
}

absl::Status FirstReleaseLacks(const std::string& feature) {
  return absl::UnimplementedError("the server is release 1.0, which lacks " +
                                  feature + "; upgrade it to 1.1 or later");
}

absl::Status RequireFeature(Connection& connection, const std::string& feature,
                            const std::stop_token& stop_token) {
  VOLERY_ASSIGN_OR_RETURN(const bool old,
                          IsFirstRelease(connection, stop_token));
  return old ? FirstReleaseLacks(feature) : absl::OkStatus();
}

absl::Status AdaptToFirstRelease(const v1::Problem& problem,
                                 int default_parallelism,
                                 v1::Options& options) {
  for (const char* feature : {NewFeature(problem), NewFeature(options)}) {
    if (feature != nullptr) return FirstReleaseLacks(feature);
  }
  if (options.algorithm() == v1::ALGORITHM_AUTO && !options.has_parallelism() &&
      default_parallelism > 1) {
    options.set_parallelism(default_parallelism);
  }
  return absl::OkStatus();
}

absl::Status ExplainFirstRelease(const absl::Status& refusal) {
  if (!absl::IsAlreadyExists(refusal)) return refusal;
  for (const char* limit :
       {"max_function_evaluations", "max_iterations", "max_time"}) {
    if (absl::StrContains(refusal.message(), limit)) {
      return absl::AlreadyExistsError(absl::StrCat(
          refusal.message(), " (",
          FirstReleaseLacks("extending a session").message(), ")"));
    }
  }
  return refusal;
}

}  // namespace volery::internal
