// The state machine of one session.

#ifndef VOLERY_SERVER_SESSION_SESSION_H_
#define VOLERY_SERVER_SESSION_SESSION_H_

#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/session/dispatcher.h"
#include "server/session/feed.h"
#include "server/session/run.h"
#include "volery/v1/service.pb.h"

namespace volery::server {

enum class Role { kWorker, kWatcher };

// Events and the time go in; records to store and messages to send come out.
// It knows no sockets, threads or clock, and is not safe for concurrent use.
//
// After any event, the owner commits TakeChange() before it calls Next() or
// Describe(). If the commit fails, it discards the session and restores it.
// Messages are made only when a stream can take one, so a slow reader costs
// no more than its bounded feed.
class Session {
 public:
  // What happened since the last TakeCounts().
  struct Counts {
    int64_t evaluations = 0;
    int64_t failures = 0;
    int64_t reassignments = 0;
  };

  // `lease` is how long a worker may be silent and keep its points.
  Session(std::string id, std::unique_ptr<Run> run, absl::Duration lease,
          absl::Time now);

  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  const records::Definition& definition() const { return run_->definition(); }
  bool ended() const { return run_->ended(); }
  int worker_count() const { return dispatcher_.worker_count(); }
  const v1::Session& status() const { return run_->status(); }
  int64_t step_cost() const { return run_->step_cost(); }
  // Whether any point is out with a caller of Ask.
  bool has_loans() const { return run_->pending().lent_count() > 0; }
  v1::Session Describe() const;
  // The first `limit` of the points that are being evaluated, by id.
  std::vector<v1::Evaluation> Running(int64_t first_id, size_t limit) const;
  // The session must not have ended.
  core::Front front() const { return run_->front(); }

  // Gives no member an id that `earlier` has used.
  void ContinueMemberIds(const Session& earlier) {
    next_member_ = earlier.next_member_;
  }

  // Events. An error from Receive changes nothing in the run, and should end
  // the member's stream.
  absl::StatusOr<MemberId> Join(const v1::Start& start, Role role,
                                absl::Time now);
  absl::Status Receive(MemberId id, const v1::OptimizeRequest& request,
                       absl::Time now);
  // `lost` says that the member vanished, which counts against its points.
  void Leave(MemberId id, bool lost, absl::Time now);
  void SetPaused(bool paused, absl::Time now);
  void Stop(absl::Time now);
  // Never waits. See HasNewsForAsker.
  absl::StatusOr<v1::AskResponse> Ask(const v1::AskRequest& request,
                                      absl::Time now);
  absl::StatusOr<v1::TellResponse> Tell(const v1::TellRequest& request,
                                        absl::Time now);
  // Lets `change` call Run::Extend or Run::Add. The run must not have ended.
  absl::Status Amend(absl::FunctionRef<absl::Status(Run&)> change,
                     absl::Time now);
  // See Run::Spent.
  void Spent(absl::Duration time) { run_->Spent(time); }
  // Enforces leases and time limits. Call it a few times a second.
  void Tick(absl::Time now);

  // What to create a new session in the store with.
  Change TakeFirstChange(absl::Time now);
  // What to commit, if anything.
  std::optional<Change> TakeChange(absl::Time now);
  // The same, but with all that readers of the store need to be up to date.
  std::optional<Change> TakeFullChange(absl::Time now);
  // What to commit before the session leaves memory.
  std::optional<Change> TakeLastChange(absl::Time now);

  // Fills an empty `response` with the member's next message, if it has one.
  // A watcher's messages have only `session` or `optim_values`.
  bool Next(MemberId id, absl::Time now, v1::OptimizeResponse& response);
  // False if neither Next nor Farewell has anything before the next event.
  bool MayHaveMore(MemberId id) const;
  // How the member's stream ends, once it has had its last message.
  std::optional<absl::Status> Farewell(MemberId id) const;

  // Whether an Ask that came back empty a moment ago would fare better now.
  bool HasNewsForAsker() const;

  Counts TakeCounts();

 private:
  struct Member {
    Role role;
    std::string name;
    bool wants_swarm;
    Feed feed;
    std::string worker_id;
    // The same worker has opened another stream, so it is not dead.
    bool superseded = false;
    std::deque<v1::Verdict> verdicts;
    bool needs_description = true;
    bool told_of_end = false;
    int64_t results_received = 0;
    int64_t evaluations = 0;
  };

  void AdvanceClock(absl::Time now);
  void Broadcast(const v1::OptimValues& values, std::span<const double> swarm,
                 std::span<const double> swarmfvals);
  absl::Status TakeResults(MemberId id, const v1::Results& results);
  absl::Status TakeReport(MemberId id, const v1::PointReport& report);
  // `counts` says that the report is of a waiting point.
  v1::Verdict Judge(const v1::PointReport& report, bool counts);
  // Adds their times to the answers in `entry`, and records it.
  absl::Status TakeEntry(const Answers& answers, records::Entry& entry);
  absl::Status Record(records::Entry& entry);
  void FailPoints(std::span<const int64_t> ids, const std::string& reason);
  void FailOverdue(std::span<const int64_t> ids);
  // Counts a lost attempt against each point.
  void Blame(std::span<const int64_t> ids);
  // Takes back the blame for a worker that has come back with `held`.
  void Acquit(const Member& member, std::span<const int64_t> held);
  void FailPointsOutOfAttempts();
  bool HandsOut() const;
  // Makes an asynchronous run keep a point for each that can be evaluated.
  // `returning` of the lent ones are about to be told.
  void FollowDemand(int64_t returning = 0);
  // Ends a run that is out of time, once the last values are in.
  void ExpireIfDue();

  std::optional<int64_t> FindLoan(const std::string& request_id) const;
  std::optional<int64_t> Lend(const v1::AskRequest& request, absl::Time now);
  absl::Status CheckExists(const char* field, int64_t id) const;
  absl::Status CheckAsked(
      const char* field,
      const google::protobuf::RepeatedField<int64_t>& ids) const;
  absl::Status TakeToldResults(const v1::Results& results,
                               v1::TellResponse& response);
  void NameAskers(records::Entry& entry) const;
  void Recall(std::span<const int64_t> ids);
  std::vector<int64_t> LoansOlderThan(
      absl::FunctionRef<double(const records::Loan&)> seconds) const;
  void EnforceLoanLimits();

  bool FillMessage(MemberId id, Member& member, absl::Time now,
                   v1::OptimizeResponse& response);
  bool FillLastMessage(Member& member, v1::OptimizeResponse& response) const;
  // The fields of v1.Session that the run does not keep.
  v1::Session DescribeActivity() const;
  Change Summarize(absl::Time now, bool open);

  const std::string id_;
  const absl::Duration lease_;
  const std::unique_ptr<Run> run_;
  Dispatcher dispatcher_;
  std::map<MemberId, Member> members_;
  MemberId next_member_ = 0;
  // Of the last iteration, for the `done` that follows a halt.
  std::shared_ptr<const Swarm> last_swarm_;

  absl::Time clock_;
  absl::Time update_time_;
  absl::Time summary_time_;
  bool workers_changed_ = false;
  Counts counts_;
  Answers answers_;
  absl::Time asker_waits_until_ = absl::InfinitePast();
  // The points that were blamed for a lost stream, by its `worker_id`.
  absl::flat_hash_map<std::string, std::vector<int64_t>> blamed_;
  // When each point that is held back fails.
  absl::flat_hash_map<int64_t, absl::Time> reprieves_;
};

// Joins the three parts of a v1.Session.
v1::Session Describe(const std::string& id,
                     const records::Definition& definition, v1::Session status);

}  // namespace volery::server

#endif  // VOLERY_SERVER_SESSION_SESSION_H_
