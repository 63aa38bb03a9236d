#include "server/service/loader.h"

#include <functional>
#include <random>
#include <utility>

#include "absl/strings/str_format.h"
#include "common/status_macros.h"
#include "server/service/history.h"
#include "server/service/log.h"
#include "server/session/plan_comparison.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

uint32_t RandomBits() {
  thread_local std::random_device device;  // Making one is slow.
  return device();
}

std::string RandomId() {
  return absl::StrFormat("%08x%04x", RandomBits(), RandomBits() & 0xFFFF);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Run>> RestoreRun(
    Store& store, SessionRecord record, const SizeLimits& limits,
    const std::function<absl::Status(int64_t bytes)>& reserve) {
  const v1::Session::State state = record.summary.session().state();
  if (state == v1::Session::STATE_FINISHED ||
      state == v1::Session::STATE_FAILED) {
    return Run::Ended(std::move(record.definition), std::move(record.summary));
  }
  return ReviveRun(store, std::move(record), limits, reserve);
}

absl::StatusOr<std::unique_ptr<Run>> ReviveRun(
    Store& store, SessionRecord record, const SizeLimits& limits,
    const std::function<absl::Status(int64_t bytes)>& reserve) {
  VOLERY_ASSIGN_OR_RETURN(Plan plan,
                          StoredPlan(std::move(record.definition), limits));
  VOLERY_RETURN_IF_ERROR(reserve(plan.EstimateMemory()));
  return Run::Restore(std::move(plan), std::move(record.summary),
                      ReaderOf(store, record.serial));
}

absl::Status AboutSession(const std::string& id, const absl::Status& status) {
  if (absl::IsNotFound(status)) {
    return absl::NotFoundError(
        absl::StrCat("there is no session \"", id, "\""));
  }
  if (absl::IsDataLoss(status)) {
    return absl::DataLossError(
        absl::StrCat("session \"", id, "\" is damaged: ", status.message()));
  }
  return status;
}

absl::StatusOr<LiveSession::Locked> Loader::Open(const std::string& id,
                                                 Purpose purpose) {
  VOLERY_RETURN_IF_ERROR(CheckSessionId(id));
  VOLERY_ASSIGN_OR_RETURN(LiveSession::Locked locked,
                          registry_.Lock(id, purpose));
  VOLERY_RETURN_IF_ERROR(Load(id, locked));
  return locked;
}

absl::StatusOr<LiveSession::Locked> Loader::OpenOrCreate(
    const std::string& id, const v1::Problem& problem,
    const v1::Options& options, int32_t default_parallelism) {
  if (id.empty()) {
    return OpenOrCreate(RandomId(), problem, options, default_parallelism);
  }
  VOLERY_RETURN_IF_ERROR(CheckSessionId(id));
  VOLERY_ASSIGN_OR_RETURN(LiveSession::Locked locked, registry_.Lock(id));
  absl::Status status = Load(id, locked);
  if (absl::IsNotFound(status)) {
    status = Create(id, problem, options, default_parallelism, locked);
    if (status.ok()) return locked;
    // Another server was quicker.
    if (absl::IsAlreadyExists(status)) status = Load(id, locked);
  }
  VOLERY_RETURN_IF_ERROR(status);
  VOLERY_RETURN_IF_ERROR(CheckSamePlan(id, problem, options,
                                       locked.session()->definition(),
                                       options_.size_limits));
  const Session& session = *locked.session();
  const v1::Options higher = HigherLimits(
      options, PresentOptions(session.definition(), session.status()));
  if (higher.ByteSizeLong() == 0) return locked;
  // A run that ended for another reason would have done so under any limit.
  status = Amend(locked, [&higher](Run& run) { return run.Extend(higher); });
  if (!absl::IsFailedPrecondition(status)) VOLERY_RETURN_IF_ERROR(status);
  VOLERY_RETURN_IF_ERROR(locked.Settle());
  return locked;
}

absl::Status Loader::Amend(LiveSession::Locked& locked,
                           absl::FunctionRef<absl::Status(Run&)> change) {
  Session& session = *locked.session();
  if (!session.ended()) return session.Amend(change, Now());
  const std::string id = locked.claim()->id;
  if (!EndedOnALimit(session.definition(), session.status())) {
    return absl::FailedPreconditionError(absl::StrCat(
        "session \"", id, "\" did not end on a limit, so it cannot go on. ",
        session.status().error(), session.status().result().message(),
        " Give its evaluations to a new session as known results"));
  }
  VOLERY_ASSIGN_OR_RETURN(SessionRecord record, ReadSession(store_, id));
  absl::StatusOr<std::unique_ptr<Run>> run =
      ReviveRun(store_, std::move(record), options_.size_limits,
                std::bind_front(&Registry::Reserve, &registry_, id));
  if (!run.ok()) return AboutSession(id, run.status());
  VOLERY_RETURN_IF_ERROR(change(**run));
  locked.Reopen(
      std::make_unique<Session>(id, *std::move(run), options_.lease, Now()));
  return absl::OkStatus();
}

absl::Status Loader::Load(const std::string& id, LiveSession::Locked& locked) {
  if (locked.session() != nullptr) return absl::OkStatus();
  absl::StatusOr<Claim> claim = store_.Acquire(id);
  if (!claim.ok()) return AboutSession(id, claim.status());
  absl::StatusOr<std::unique_ptr<Run>> run = Restore(id);
  if (!run.ok()) {
    store_.Release(*claim);
    absl::Status status = AboutSession(id, run.status());
    LogAt(Severity::kWarning, "could not load session \"", id,
          "\": ", run.status().message());
    return status;
  }
  locked.Open(
      *std::move(claim),
      std::make_unique<Session>(id, *std::move(run), options_.lease, Now()));
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Run>> Loader::Restore(const std::string& id) {
  VOLERY_ASSIGN_OR_RETURN(SessionRecord record, ReadSession(store_, id));
  return RestoreRun(store_, std::move(record), options_.size_limits,
                    std::bind_front(&Registry::Reserve, &registry_, id));
}

absl::Status Loader::Create(const std::string& id, const v1::Problem& problem,
                            const v1::Options& options,
                            int32_t default_parallelism,
                            LiveSession::Locked& locked) {
  VOLERY_ASSIGN_OR_RETURN(
      Plan plan, MakePlan(problem, options, RandomBits(), default_parallelism,
                          options_.size_limits));
  const absl::Time now = Now();
  *plan.definition.mutable_create_time() = ToTimestamp(now);
  VOLERY_RETURN_IF_ERROR(registry_.Reserve(id, plan.EstimateMemory()));
  VOLERY_ASSIGN_OR_RETURN(std::unique_ptr<Run> run, Run::Start(plan));
  auto session =
      std::make_unique<Session>(id, std::move(run), options_.lease, now);
  VOLERY_ASSIGN_OR_RETURN(Claim claim,
                          store_.Create(id, plan.definition.SerializeAsString(),
                                        session->TakeFirstChange(now)));
  LogAt(Severity::kInfo, "created session \"", id, "\" with ",
        plan.definition.problem().nvars(), " variables and seed ",
        plan.options.seed);
  locked.Open(std::move(claim), std::move(session));
  return absl::OkStatus();
}

}  // namespace volery::server
