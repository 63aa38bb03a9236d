// Points that are handed out and answered without a stream.

#include <algorithm>
#include <map>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "common/status_macros.h"
#include "server/session/notes.h"
#include "server/session/requests.h"
#include "server/session/session.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

// For so long after an Ask came back empty, its caller is taken to be waiting.
constexpr absl::Duration kAskerPatience = absl::Seconds(1);
// Each report and each result may take room in the response.
constexpr int kMaxRowsInTell = 10'000;

absl::Duration Age(const records::Loan& loan, absl::Time now) {
  return now - absl::FromUnixMicros(loan.time());
}

absl::Status CheckTell(const v1::TellRequest& request,
                       const records::Definition& definition) {
  VOLERY_RETURN_IF_ERROR(CheckAllKnown(request));
  if (std::max(request.reports_size(), request.results().ids_size()) >
      kMaxRowsInTell) {
    return absl::ResourceExhaustedError(
        absl::StrCat("a Tell may have at most ", kMaxRowsInTell,
                     " reports and as many results"));
  }
  for (const v1::PointReport& report : request.reports()) {
    VOLERY_RETURN_IF_ERROR(CheckReport(report));
  }
  return request.has_results() ? CheckResults(request.results(), definition)
                               : absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::AskResponse> Session::Ask(const v1::AskRequest& request,
                                             absl::Time now) {
  VOLERY_RETURN_IF_ERROR(CheckAsk(request));
  Tick(now);
  ExpireIfDue();
  std::optional<int64_t> id = FindLoan(request.request_id());
  if (!id && HandsOut()) id = Lend(request, now);
  v1::AskResponse response;
  if (id) {
    response.mutable_batch()->add_ids(*id);
    Append(run_->Point(*id), response.mutable_batch()->mutable_points());
  } else if (run_->status().has_result()) {
    *response.mutable_result() = run_->status().result();
  } else if (ended()) {
    return absl::FailedPreconditionError(run_->status().error());
  } else {
    asker_waits_until_ = now + kAskerPatience;
  }
  return response;
}

std::optional<int64_t> Session::FindLoan(const std::string& request_id) const {
  if (request_id.empty()) return std::nullopt;
  for (const auto& [id, loan] : run_->pending().loans()) {
    if (!loan.recalled() && loan.request_id() == request_id) return id;
  }
  return std::nullopt;
}

std::optional<int64_t> Session::Lend(const v1::AskRequest& request,
                                     absl::Time now) {
  run_->MarkSeen();
  asker_waits_until_ = now + kAskerPatience;
  FollowDemand();
  const std::optional<int64_t> id = dispatcher_.TakeOne();
  if (!id || ended()) return std::nullopt;
  asker_waits_until_ = absl::InfinitePast();
  records::Loan loan;
  loan.set_id(*id);
  loan.set_request_id(request.request_id());
  loan.set_worker(Shorten(request.worker_name(), kMaxNameBytes));
  loan.set_time(absl::ToUnixMicros(now));
  if (request.has_timeout()) loan.set_timeout(request.timeout());
  run_->SetLoans({&loan, 1});
  return id;
}

bool Session::HasNewsForAsker() const {
  return clock_ < asker_waits_until_ &&
         (ended() || (HandsOut() && dispatcher_.has_queue()));
}

absl::StatusOr<v1::TellResponse> Session::Tell(const v1::TellRequest& request,
                                               absl::Time now) {
  VOLERY_RETURN_IF_ERROR(CheckTell(request, definition()));
  VOLERY_RETURN_IF_ERROR(CheckAsked("results.ids", request.results().ids()));
  VOLERY_RETURN_IF_ERROR(CheckAsked("given_back", request.given_back()));
  for (const v1::PointReport& report : request.reports()) {
    VOLERY_RETURN_IF_ERROR(CheckExists("reports", report.id()));
  }
  AdvanceClock(now);
  v1::TellResponse response;
  for (const v1::PointReport& report : request.reports()) {
    const v1::Verdict verdict =
        Judge(report, !run_->Point(report.id()).empty());
    if (definition().options().early_stopping()) {
      *response.add_verdicts() = verdict;
    }
  }
  VOLERY_RETURN_IF_ERROR(TakeToldResults(request.results(), response));
  Recall(AsSpan(request.given_back()));
  FollowDemand();
  ExpireIfDue();
  return response;
}

absl::Status Session::CheckExists(const char* field, int64_t id) const {
  if (ended() || (id >= 0 && id < run_->next_id())) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(field, " has ", id, ", but no point has that id"));
}

// A mistyped id must not give a value to some other point.
absl::Status Session::CheckAsked(
    const char* field,
    const google::protobuf::RepeatedField<int64_t>& ids) const {
  for (const int64_t id : ids) {
    VOLERY_RETURN_IF_ERROR(CheckExists(field, id));
    if (!run_->Point(id).empty() && !run_->pending().loans().contains(id)) {
      return absl::FailedPreconditionError(absl::StrCat(
          field, " has ", id, ", but Ask has not handed out that point"));
    }
  }
  return absl::OkStatus();
}

absl::Status Session::TakeToldResults(const v1::Results& results,
                                      v1::TellResponse& response) {
  const Pending& pending = run_->pending();
  Answers answers;
  absl::flat_hash_set<int64_t> taken;
  int64_t returning = 0;
  for (int i = 0; i < results.ids_size(); ++i) {
    const int64_t id = results.ids(i);
    if (run_->Point(id).empty() || !taken.insert(id).second) {
      response.add_ignored(id);
      continue;
    }
    answers.positions.push_back(i);
    answers.durations.push_back(std::max(
        absl::ToDoubleSeconds(Age(pending.loans().at(id), clock_)), 0.0));
    if (pending.IsLent(id)) ++returning;
  }
  if (taken.empty()) return absl::OkStatus();
  records::Entry entry;
  FillEntry(results, answers.positions, entry);
  NameAskers(entry);
  // No new points are made for askers who may never come again.
  FollowDemand(returning);
  return TakeEntry(answers, entry);
}

void Session::NameAskers(records::Entry& entry) const {
  std::map<int64_t, v1::Evaluation*> notes;
  for (v1::Evaluation& note : *entry.mutable_notes()) notes[note.id()] = &note;
  for (const int64_t id : entry.ids()) {
    const std::string& worker = run_->pending().loans().at(id).worker();
    if (worker.empty()) continue;
    v1::Evaluation& note = notes.contains(id) ? *notes[id] : *entry.add_notes();
    note.set_id(id);
    note.set_worker(worker);
  }
}

void Session::Recall(std::span<const int64_t> ids) {
  std::vector<records::Loan> loans;
  for (const int64_t id : ids) {
    if (!run_->pending().IsLent(id)) continue;
    loans.push_back(run_->pending().loans().at(id));
    loans.back().set_recalled(true);
  }
  if (loans.empty()) return;
  run_->SetLoans(loans);
  counts_.reassignments += loans.size();
  dispatcher_.Rebuild();
}

std::vector<int64_t> Session::LoansOlderThan(
    absl::FunctionRef<double(const records::Loan&)> seconds) const {
  std::vector<int64_t> ids;
  for (const auto& [id, loan] : run_->pending().loans()) {
    if (!loan.recalled() && Age(loan, clock_) > absl::Seconds(seconds(loan))) {
      ids.push_back(id);
    }
  }
  return ids;
}

void Session::EnforceLoanLimits() {
  const v1::Options& options = definition().options();
  const std::vector<int64_t> abandoned =
      LoansOlderThan([](const records::Loan& loan) {
        return loan.has_timeout() ? loan.timeout() : core::kInfinity;
      });
  Blame(abandoned);
  Recall(abandoned);
  if (!options.has_evaluation_timeout()) return;
  FailOverdue(LoansOlderThan([&options](const records::Loan&) {
    return options.evaluation_timeout();
  }));
}

std::vector<v1::Evaluation> Session::Running(int64_t first_id,
                                             size_t limit) const {
  struct Holder {
    const std::string* name;
    std::optional<absl::Time> since;
  };
  std::map<int64_t, Holder> holders;
  const auto add = [&](int64_t id, const Holder& holder) {
    if (id >= first_id) holders.insert_or_assign(id, holder);
    if (holders.size() > limit) holders.erase(std::prev(holders.end()));
  };
  dispatcher_.ForEachCounting([&](MemberId member, const Hold& hold) {
    add(hold.id, {&members_.at(member).name,
                  hold.carried ? std::nullopt : std::optional(hold.since)});
  });
  for (const auto& [id, loan] : run_->pending().loans()) {
    if (loan.recalled()) continue;
    add(id, {&loan.worker(), absl::FromUnixMicros(loan.time())});
  }
  std::vector<v1::Evaluation> running;
  for (const auto& [id, holder] : holders) {
    v1::Evaluation& evaluation = running.emplace_back();
    evaluation.set_id(id);
    evaluation.set_iteration(run_->open_iteration());
    Append(run_->Point(id), evaluation.mutable_x());
    SetValues(std::vector(ValueCount(definition().problem()), kNaN),
              evaluation);
    evaluation.set_running(true);
    run_->pending().CopyReports(id, evaluation);
    evaluation.set_worker(*holder.name);
    if (holder.since) {
      *evaluation.mutable_start_time() = ToTimestamp(*holder.since);
    }
  }
  return running;
}

}  // namespace volery::server
