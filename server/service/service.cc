#include "server/service/service.h"

#include <algorithm>
#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <thread>
#include <type_traits>
#include <utility>

#include "common/status_macros.h"
#include "server/analysis/analysis.h"
#include "server/service/amendments.h"
#include "server/service/evaluations.h"
#include "server/service/history.h"
#include "server/service/loader.h"
#include "server/service/log.h"
#include "server/service/metrics.h"
#include "server/session/requests.h"

namespace volery::server {
namespace {

// Steps on a shared store mostly wait for the network.
int StepThreads(const Store& store) {
  const int cores = std::max<int>(std::thread::hardware_concurrency(), 2);
  return store.shared() ? std::max(cores, 8) : cores;
}

template <typename T>
absl::StatusOr<T> About(const std::string& id, absl::StatusOr<T> result) {
  if (result.ok()) return result;
  return AboutSession(id, result.status());
}

absl::Status Deleted(const std::string& id) {
  return absl::NotFoundError(absl::StrCat("session \"", id, "\" was deleted"));
}

class LocalService : public Service {
 public:
  LocalService(Store& store, ServiceOptions options)
      : store_(store),
        options_(options),
        pool_(StepThreads(store)),
        registry_({store_, metrics_, pool_, askers_, options_.inline_steps},
                  options_.memory_limits),
        loader_(store_, registry_, options_) {}

  absl::Status Attach(const v1::Start& start, Role role,
                      std::shared_ptr<Peer> peer) override {
    VOLERY_RETURN_IF_ERROR(CheckAllKnown(start));
    if (!start.has_problem() &&
        (start.has_options() || start.session_id().empty())) {
      return absl::InvalidArgumentError(
          "start needs a problem, or else a session_id and no options");
    }
    // A start that is refused must not leave a new session behind.
    if (start.has_problem()) {
      VOLERY_RETURN_IF_ERROR(CheckStart(start, start.problem()));
    }
    VOLERY_ASSIGN_OR_RETURN(
        LiveSession::Locked locked,
        start.has_problem()
            ? loader_.OpenOrCreate(start.session_id(), start.problem(),
                                   start.options(), start.default_parallelism())
            : loader_.Open(start.session_id()));
    return locked.Attach(start, role, std::move(peer));
  }

  absl::StatusOr<v1::Session> CreateSession(
      const v1::CreateSessionRequest& request) override {
    VOLERY_RETURN_IF_ERROR(CheckAllKnown(request));
    VOLERY_ASSIGN_OR_RETURN(
        const LiveSession::Locked locked,
        loader_.OpenOrCreate(request.session_id(), request.problem(),
                             request.options(), request.default_parallelism()));
    return locked.session()->Describe();
  }

  absl::StatusOr<v1::Session> GetSession(
      const v1::GetSessionRequest& request) override {
    const std::string& id = request.session_id();
    VOLERY_ASSIGN_OR_RETURN(const SessionRecord record, Read(id));
    if (record.summary.open()) {
      VOLERY_ASSIGN_OR_RETURN(const auto locked, OpenIfPossible(id));
      if (locked) return locked->session()->Describe();
    }
    return Describe(id, record.definition, record.summary.session());
  }

  absl::StatusOr<v1::Session> DescribeStored(const std::string& id) override {
    VOLERY_ASSIGN_OR_RETURN(const SessionRecord record, Read(id));
    return Describe(id, record.definition, record.summary.session());
  }

  absl::StatusOr<v1::ListSessionsResponse> ListSessions(
      const v1::ListSessionsRequest& request) override {
    VOLERY_ASSIGN_OR_RETURN(v1::ListSessionsResponse response,
                            ReadSessions(store_, request));
    for (v1::Session& session : *response.mutable_sessions()) {
      // A server that was killed leaves its workers in the summary.
      if (!store_.shared() && !registry_.Contains(session.id())) {
        session.clear_workers();
        session.clear_worker_count();
      }
    }
    return response;
  }

  absl::StatusOr<v1::Session> PauseSession(
      const v1::PauseSessionRequest& request) override {
    return SetPaused(request.session_id(), true);
  }

  absl::StatusOr<v1::Session> ResumeSession(
      const v1::ResumeSessionRequest& request) override {
    return SetPaused(request.session_id(), false);
  }

  absl::StatusOr<v1::Session> StopSession(
      const v1::StopSessionRequest& request) override {
    VOLERY_ASSIGN_OR_RETURN(LiveSession::Locked locked,
                            loader_.Open(request.session_id()));
    locked.session()->Stop(Now());
    VOLERY_RETURN_IF_ERROR(locked.Settle());
    return locked.session()->Describe();
  }

  absl::StatusOr<v1::DeleteSessionResponse> DeleteSession(
      const v1::DeleteSessionRequest& request) override {
    const std::string& id = request.session_id();
    VOLERY_RETURN_IF_ERROR(CheckSessionId(id));
    // Not loaded, so that a damaged session can be deleted too.
    VOLERY_ASSIGN_OR_RETURN(LiveSession::Locked locked, registry_.Lock(id));
    VOLERY_ASSIGN_OR_RETURN(
        const Claim claim,
        locked.claim() ? *locked.claim() : About(id, store_.Acquire(id)));
    if (const absl::Status status = store_.Delete(claim); !status.ok()) {
      if (!locked.claim()) store_.Release(claim);
      return absl::IsAborted(status) ? absl::UnavailableError(status.message())
                                     : status;
    }
    const absl::Status news = Deleted(id);
    locked.Close(news);
    LogAt(Severity::kInfo, news.message());
    return v1::DeleteSessionResponse();
  }

  absl::StatusOr<v1::ListEvaluationsResponse> ListEvaluations(
      const v1::ListEvaluationsRequest& request) override {
    VOLERY_ASSIGN_OR_RETURN(const SessionRecord record,
                            Read(request.session_id()));
    if (!request.running()) {
      return UnlessDeleted(record, ReadEvaluations(store_, record, request));
    }
    if (!record.summary.open() && record.summary.asked_count() == 0) {
      return v1::ListEvaluationsResponse();
    }
    VOLERY_ASSIGN_OR_RETURN(const LiveSession::Locked locked,
                            loader_.Open(record.id, Purpose::kRead));
    return PageOfRunning(*locked.session(), request);
  }

  absl::StatusOr<v1::ListFrontResponse> ListFront(
      const v1::ListFrontRequest& request) override {
    VOLERY_ASSIGN_OR_RETURN(const core::Front front,
                            FrontOf(request.session_id()));
    return PageOfFront(front, request);
  }

  absl::StatusOr<v1::Analysis> AnalyzeSession(
      const v1::AnalyzeSessionRequest& request) override {
    VOLERY_RETURN_IF_ERROR(CheckAllKnown(request));
    VOLERY_ASSIGN_OR_RETURN(const v1::Session session,
                            DescribeStored(request.session_id()));
    return analysis::AnalyzeSession(
        session, request.objective(),
        std::bind_front(&LocalService::ListEvaluations, this));
  }

  absl::StatusOr<v1::Session> ExtendSession(
      const v1::ExtendSessionRequest& request) override {
    return Commit(request, [&](LiveSession::Locked& locked) {
      return Extend(request, loader_, locked);
    });
  }

  absl::StatusOr<v1::AddPointsResponse> AddPoints(
      const v1::AddPointsRequest& request) override {
    return Commit(request, [&](LiveSession::Locked& locked) {
      return Add(request, store_, loader_, locked);
    });
  }

  absl::StatusOr<v1::AskResponse> Ask(const v1::AskRequest& request) override {
    return Commit(request, [&](LiveSession::Locked& locked) {
      return locked.session()->Ask(request, Now());
    });
  }

  absl::StatusOr<v1::TellResponse> Tell(
      const v1::TellRequest& request) override {
    return Commit(request, [&](LiveSession::Locked& locked) {
      return locked.session()->Tell(request, Now());
    });
  }

  void WakeAsker(const std::string& session_id, Task wake) override {
    askers_.Add(session_id, std::move(wake));
  }

  absl::StatusOr<v1::ListProgressResponse> ListProgress(
      const v1::ListProgressRequest& request) override {
    VOLERY_ASSIGN_OR_RETURN(const SessionRecord record,
                            ReadFlushed(request.session_id()));
    return UnlessDeleted(record, ReadProgress(store_, record, request));
  }

  absl::StatusOr<v1::GetVersionResponse> GetVersion(
      const v1::GetVersionRequest& /*request*/) override {
    v1::GetVersionResponse response;
    response.set_version(VOLERY_VERSION);
    return response;
  }

  absl::StatusOr<v1::OptimValues> GetSwarmSample(
      const std::string& session_id) override {
    VOLERY_ASSIGN_OR_RETURN(const SessionRecord record,
                            ReadFlushed(session_id));
    return UnlessDeleted(record, ReadSwarmSample(store_, record));
  }

  absl::Status Readiness() override {
    return shut_down_ ? ShuttingDown() : store_.Health();
  }

  std::string MetricsText() override { return metrics_.Text(); }

  void Shutdown() override {
    shut_down_ = true;
    registry_.Shutdown();
  }

 private:
  absl::StatusOr<SessionRecord> Read(const std::string& id) {
    VOLERY_RETURN_IF_ERROR(CheckSessionId(id));
    return About(id, ReadSession(store_, id));
  }

  // The records of a session that was deleted while they were read look lost.
  template <typename T>
  absl::StatusOr<T> UnlessDeleted(const SessionRecord& record,
                                  absl::StatusOr<T> result) {
    if (absl::IsDataLoss(result.status())) {
      VOLERY_ASSIGN_OR_RETURN(const SessionRecord now, Read(record.id));
      if (now.serial != record.serial) return Deleted(record.id);
    }
    return About(record.id, std::move(result));
  }

  // Where a flush is not possible, what is stored is at most a second old.
  absl::StatusOr<SessionRecord> ReadFlushed(const std::string& id) {
    VOLERY_ASSIGN_OR_RETURN(SessionRecord record, Read(id));
    if (!record.summary.open()) return record;
    absl::StatusOr<LiveSession::Locked> locked =
        loader_.Open(id, Purpose::kRead);
    if (!locked.ok() || !locked->Flush().ok()) return record;
    return Read(id);
  }

  // Empty where a reader must make do with what is stored.
  absl::StatusOr<std::optional<LiveSession::Locked>> OpenIfPossible(
      const std::string& id) {
    absl::StatusOr<LiveSession::Locked> locked =
        loader_.Open(id, Purpose::kRead);
    if (locked.ok()) return *std::move(locked);
    const absl::Status& status = locked.status();
    const bool stalled = absl::IsUnavailable(status) && !store_.shared();
    if (stalled || absl::IsResourceExhausted(status)) return std::nullopt;
    return status;
  }

  absl::StatusOr<core::Front> FrontOf(const std::string& id) {
    VOLERY_ASSIGN_OR_RETURN(const SessionRecord record, Read(id));
    if (record.definition.problem().objectives().empty()) {
      return absl::FailedPreconditionError(absl::StrCat(
          "session \"", id, "\" has one objective, and so no front"));
    }
    if (record.summary.open()) {
      VOLERY_ASSIGN_OR_RETURN(const auto locked, OpenIfPossible(id));
      if (locked && !locked->session()->ended()) {
        return locked->session()->front();
      }
    }
    return UnlessDeleted(record, ReadFront(store_, record));
  }

  // Answers with what `change` returns, once its effect is stored.
  template <typename Request, typename Function>
  std::invoke_result_t<Function, LiveSession::Locked&> Commit(
      const Request& request, Function change) {
    VOLERY_ASSIGN_OR_RETURN(LiveSession::Locked locked,
                            loader_.Open(request.session_id()));
    locked.Linger();
    auto response = change(locked);
    VOLERY_RETURN_IF_ERROR(locked.Settle());
    return response;
  }

  absl::StatusOr<v1::Session> SetPaused(const std::string& id, bool paused) {
    VOLERY_ASSIGN_OR_RETURN(LiveSession::Locked locked, loader_.Open(id));
    if (locked.session()->ended()) {
      return absl::FailedPreconditionError(
          absl::StrCat("session \"", id, "\" has ended, so it cannot be ",
                       paused ? "paused" : "resumed"));
    }
    locked.session()->SetPaused(paused, Now());
    VOLERY_RETURN_IF_ERROR(locked.Settle());
    return locked.session()->Describe();
  }

  Store& store_;
  const ServiceOptions options_;
  Metrics metrics_;
  Askers askers_;
  ThreadPool pool_;
  Registry registry_;
  Loader loader_;
  std::atomic<bool> shut_down_ = false;
};

}  // namespace

std::unique_ptr<Service> Service::Create(Store& store, ServiceOptions options) {
  return std::make_unique<LocalService>(store, options);
}

}  // namespace volery::server
