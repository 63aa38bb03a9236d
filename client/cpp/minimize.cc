// The calls of Client that evaluate an objective.

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/cpp/compatibility.h"
#include "client/cpp/connection.h"
#include "client/cpp/objective_access.h"
#include "client/cpp/posix.h"
#include "client/cpp/setup.h"
#include "client/cpp/worker.h"
#include "common/status_macros.h"
#include "volery/client.h"

namespace volery {
namespace {

// With `one_per_thread`, a worker leaves to others what it cannot start at
// once. Without, it saves round trips.
absl::StatusOr<v1::Start> MakeStart(const Objective& objective,
                                    const std::string& session,
                                    const RunSettings& settings,
                                    bool one_per_thread) {
  if (settings.threads < 1) {
    return absl::InvalidArgumentError(absl::StrCat(
        "threads is ", settings.threads, ", but must be at least 1"));
  }
  const internal::ObjectiveAccess access(objective);
  if (!access.point_fcn && !access.batch_fcn) {
    return absl::InvalidArgumentError("the objective is empty");
  }
  v1::Start start;
  start.set_session_id(session);
  start.set_batch_size(settings.batch_size.value_or(
      access.point_fcn && one_per_thread ? settings.threads : 0));
  VOLERY_ASSIGN_OR_RETURN(*start.mutable_worker_id(), internal::RandomToken());
  start.set_include_swarm(settings.include_swarm);
  start.set_worker_name(internal::WorkerName(settings.worker_name));
  return start;
}

void CreateSwarm(const RunSettings& settings, v1::Problem problem,
                 v1::Options& options) {
  if (problem.nvars() == 0) problem.set_nvars(problem.variables_size());
  v1::Options sized = options;
  if (!sized.has_swarm_size()) {
    sized.set_swarm_size(10 * std::clamp(problem.nvars(), 1, 10));
  }
  const std::vector<double> swarm = settings.creation_fcn(problem, sized);
  options.mutable_initial_swarm_matrix()->Assign(swarm.begin(), swarm.end());
}

// Adds known results before the worker attaches, since a search that has
// handed out its first points could no longer use them to choose those.
absl::Status AddKnownFirst(internal::Connection& connection,
                           const RunSettings& settings, v1::Start& start) {
  if (start.has_problem()) {
    VOLERY_ASSIGN_OR_RETURN(
        const v1::Session session,
        CreateSession(connection, internal::CreateRequestOf(start),
                      settings.stop_token));
    internal::AttachOnly(session.id(), start);
  }
  return AddKnown(connection, start.session_id(), settings.known,
                  settings.stop_token)
      .status();
}

absl::StatusOr<v1::Result> Run(internal::Connection& connection,
                               v1::Start start, const Objective& objective,
                               const RunSettings& settings) {
  VOLERY_ASSIGN_OR_RETURN(const bool old,
                          IsFirstRelease(connection, settings.stop_token));
  if (old && start.has_problem()) {
    VOLERY_RETURN_IF_ERROR(internal::AdaptToFirstRelease(
        start.problem(), start.default_parallelism(),
        *start.mutable_options()));
  }
  if (!settings.known.empty()) {
    if (old) return internal::FirstReleaseLacks("known results");
    VOLERY_RETURN_IF_ERROR(AddKnownFirst(connection, settings, start));
  }
  absl::StatusOr<v1::Result> result =
      RunWorker(connection, std::move(start), objective, settings);
  if (old && !result.ok())
    return internal::ExplainFirstRelease(result.status());
  return result;
}

}  // namespace

absl::StatusOr<v1::Result> Client::Minimize(const Objective& objective,
                                            const v1::Problem& problem,
                                            const v1::Options& options,
                                            const RunSettings& settings) const {
  const bool shared = !settings.session.empty() && !connection_->is_private();
  VOLERY_ASSIGN_OR_RETURN(
      v1::Start start,
      MakeStart(objective, settings.session, settings,
                shared || options.has_evaluation_timeout() ||
                    options.update() == v1::UPDATE_ASYNCHRONOUS));
  *start.mutable_problem() = problem;
  v1::Options& sent = *start.mutable_options() = options;
  if (connection_->is_transient() && !options.has_history()) {
    sent.set_history(v1::HISTORY_SUMMARY);
  }
  if (settings.threads > 1) start.set_default_parallelism(settings.threads);
  if (settings.creation_fcn) CreateSwarm(settings, problem, sent);
  return Run(*connection_, std::move(start), objective, settings);
}

absl::StatusOr<v1::Result> Client::Work(const Objective& objective,
                                        const std::string& session,
                                        const RunSettings& settings) const {
  VOLERY_ASSIGN_OR_RETURN(v1::Start start,
                          MakeStart(objective, session, settings, true));
  return Run(*connection_, std::move(start), objective, settings);
}

absl::StatusOr<v1::Result> Minimize(const Objective& objective,
                                    const v1::Problem& problem,
                                    const v1::Options& options,
                                    const RunSettings& settings) {
  VOLERY_ASSIGN_OR_RETURN(const Client client, Client::Connect());
  return client.Minimize(objective, problem, options, settings);
}

}  // namespace volery
