// Runs a method on its schedule, behind the solver's interface, and does what
// every method needs: the best point, budgets, stopping rules and the cache.
//
// driver.cc hands out points and takes values, driver_steps.cc moves from one
// iteration or phase to the next, driver_outside.cc has what users change
// during a run, driver_result.cc what it reports, and driver_state.cc saves it.

#ifndef VOLERY_CORE_DRIVER_DRIVER_H_
#define VOLERY_CORE_DRIVER_DRIVER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/driver/early_stopping.h"
#include "core/driver/grader.h"
#include "core/driver/ledger.h"
#include "core/driver/origin.h"
#include "core/driver/outcome_list.h"
#include "core/driver/point_queue.h"
#include "core/driver/race.h"
#include "core/driver/schedule.h"
#include "core/driver/stopping.h"
#include "core/methods/scripted/scripted_method.h"
#include "core/resumable_solver.h"
#include "core/support/archive.h"

namespace volery::core {

class Driver final : public ResumableSolver {
 public:
  // The problem has passed the checks, and has exact bounds. One of the next
  // three calls must come first.
  Driver(Problem problem, Options resolved);
  Driver(const Driver&) = delete;
  Driver& operator=(const Driver&) = delete;

  void Begin();
  // `inheritance` has passed the checks, but for its history.
  absl::Status Inherit(const Inheritance& inheritance);
  void Transfer(Archive& archive);

  Batch Ask() override;
  absl::Status Tell(const Results& results,
                    const OutputFcn& output_fcn) override;
  bool Report(int64_t id, double step, double value) override;
  void Stop() override { EndNow(Ending::kStopped); }
  bool done() const override { return ending_ != Ending::kNone; }
  Result result() const override;
  Front front() const override;

  std::string Save() override;
  absl::Status Extend(const Budget& budget,
                      const OutputFcn& output_fcn) override;
  absl::Status Add(const Known& known, bool unseen) override;
  absl::StatusOr<std::vector<int64_t>> Queue(
      std::span<const double> points) override;
  int32_t parallelism() const override;
  void SetParallelism(int32_t parallelism,
                      const OutputFcn& output_fcn) override;
  void Expire() override { EndNow(Ending::kMaxTime); }

  int64_t next_id() const override { return ledger_.next_id; }
  std::vector<int64_t> WaitingIds() const override;
  std::span<const double> Point(int64_t id) const override;
  std::span<const double> Points(std::span<const int64_t> ids) const override {
    return done() ? std::span<const double>() : schedule().Points(ids);
  }
  int64_t open_iteration() const override;
  std::vector<double> BestPoints(int64_t max_rows) const override;
  std::vector<std::string> notices() const override { return notices_; }

 private:
  enum class Phase : int32_t {
    kSearch,
    // The swarm has converged, but some of its points still wait.
    kHandover,
    kHybrid,
  };
  // A race suspends the phase, which goes on if the limits are raised.
  enum class Racing : int32_t { kNo, kWhenNothingWaits, kYes };

  // The best point, as it is reported.
  struct Leader {
    std::span<const double> x = {};
    Score score = {};  // With the measured violation.
    std::span<const double> objectives = {};
    std::optional<double> standard_error = {};
  };

  // The one at work. There is none until a run has a search.
  Schedule& schedule() const;
  // Makes the method for the planned limits, and its schedule.
  void MakeSearch();
  // The same for the present limits, and asks for the first points.
  void StartSearch();

  absl::Status TellQueuedToo(const Results& results);
  // Grades and counts results whose points still wait.
  Outcomes Count(const Results& results);
  // Notes the leaders among outcomes. `point` gives the point of an index.
  template <typename PointAt>
  void Record(std::span<const int64_t> ids, const Outcomes& outcomes,
              const PointAt& point);
  void RecordKnown(std::span<const int64_t> ids, std::span<const double> points,
                   const Outcomes& outcomes);
  // Passes outcomes of points that it did not propose to the method and cache.
  void ShareForeign(std::span<const double> points, const Outcomes& outcomes);
  // Shares what has been kept back since the last iteration.
  void Flush();
  // Brings the hypervolume, or the leaders of a noisy run, up to date.
  void RankLeaders();
  // Whether no value has been told since the origin.
  bool IsOpening() const { return ledger_.funccount == origin_.funccount; }

  // Takes all steps that need no values.
  void Proceed(double elapsed, const OutputFcn& output_fcn);
  bool Step(double elapsed, const OutputFcn& output_fcn);
  void EndIteration(double elapsed, const OutputFcn& output_fcn);
  // Begins the next iteration or phase, or ends the run.
  void Decide();
  Ending SearchEnding();
  void BeginHybrid();
  void MakeHybridSchedule();
  // Ends the run for this reason, after a race if it is noisy.
  void Conclude(Ending ending);
  void BeginRace();
  void EndRaceRound(double elapsed, const OutputFcn& output_fcn);
  void EndRace();
  void EndNow(Ending ending);

  void KeepReserve();
  absl::Status CheckExtension(const Budget& budget) const;
  // Whether the budget takes away this reason to end.
  bool Lifts(const Budget& budget, Ending ending) const;
  // Lets the search use what the allowance has gained.
  void ResumeSearch();
  absl::StatusOr<Outcomes> GradeKnown(const Known& known,
                                      std::span<const int64_t> ids);

  // Returns whether the output function halts the run. `mean` is that of the
  // round, if its schedule has moved on.
  bool Output(OptimValues::State state, const OutputFcn& output_fcn,
              std::optional<double> mean = std::nullopt);
  Leader FindLeader() const;
  int64_t last_iteration() const;
  HybridResult HybridSoFar() const;

  void TransferIdentity(Archive& archive);
  void TransferHeader(Archive& archive);
  void TransferAdditions(Archive& archive);
  bool IsSound() const;

  const Problem problem_;
  Options options_;  // With the present limits.
  Budget planned_;   // The limits when the method was made.
  Origin origin_;
  std::vector<std::string> notices_;

  Ledger ledger_;
  Grader grader_;
  StoppingRules rules_;
  EarlyStopping early_stopping_;
  PointQueue queue_;
  Phase phase_ = Phase::kSearch;
  Ending ending_ = Ending::kNone;
  int64_t iteration_ = 0;  // The one that is open.
  // The last iteration or round has ended, and the next has not begun.
  bool between_iterations_ = false;
  // If the budget cut that one short: the rules' progress before its end.
  std::optional<StoppingRules::Progress> before_cut_;

  std::unique_ptr<Method> method_;  // Null until the run has a search.
  std::unique_ptr<Schedule> search_schedule_;
  OutcomeList opening_;  // Known before any value was told.
  OutcomeList queued_outcomes_;

  std::vector<double> hybrid_start_;
  int64_t funccount_before_hybrid_ = 0;
  std::unique_ptr<ScriptedMethod> hybrid_;
  std::unique_ptr<Schedule> hybrid_schedule_;

  std::optional<Race> race_;  // For a noisy run.
  OutcomeList unranked_;      // What the race has yet to note.
  Racing racing_ = Racing::kNo;
  Ending ending_after_race_ = Ending::kNone;
  int64_t raced_at_ = 0;  // The funccount after the last race.
  std::unique_ptr<Schedule> race_schedule_;

  std::vector<int64_t> asked_ids_;
  std::vector<double> asked_points_;
  std::vector<double> reported_values_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_DRIVER_H_
