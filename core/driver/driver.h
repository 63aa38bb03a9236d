// Runs the stages of a run one after another, behind the solver's interface.

#ifndef VOLERY_CORE_DRIVER_DRIVER_H_
#define VOLERY_CORE_DRIVER_DRIVER_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/driver/grader.h"
#include "core/driver/ledger.h"
#include "core/driver/schedule.h"
#include "core/driver/search.h"
#include "core/driver/stopping.h"
#include "core/hybrid/hybrid.h"
#include "core/resumable_solver.h"
#include "core/support/archive.h"

namespace volery::core {

class Driver final : public ResumableSolver {
 public:
  // The problem has passed the checks, and its binary variables have bounds.
  // `earlier` is the best pair of the run that `origin` describes.
  Driver(Problem problem, Options resolved, Origin origin,
         const Result& earlier = {});
  Driver(const Driver&) = delete;
  Driver& operator=(const Driver&) = delete;

  Batch Ask() override { return done() ? Batch() : schedule_->Ask(); }
  absl::Status Tell(const Results& results,
                    const OutputFcn& output_fcn) override;
  void Stop() override;
  bool done() const override { return ending_ != Ending::kNone; }
  Result result() const override;

  std::string Save() override;
  absl::Status Extend(const Budget&, const OutputFcn&) override {
    return absl::UnimplementedError("Extend");
  }
  absl::Status Add(const Known&, bool) override {
    return absl::UnimplementedError("Add");
  }
  absl::StatusOr<std::vector<int64_t>> Queue(std::span<const double>) override {
    return absl::UnimplementedError("Queue");
  }
  int32_t parallelism() const override { return 0; }
  void SetParallelism(int32_t, const OutputFcn&) override {}
  void Expire() override {
    if (!done()) ending_ = Ending::kMaxTime;
  }
  int64_t next_id() const override { return ledger_.next_id; }
  std::vector<int64_t> WaitingIds() const override {
    return done() ? std::vector<int64_t>() : schedule_->WaitingIds();
  }
  std::span<const double> Points(std::span<const int64_t> ids) const override {
    return done() ? std::span<const double>() : schedule_->Points(ids);
  }
  std::span<const double> Point(int64_t id) const override {
    return done() ? std::span<const double>() : schedule_->Point(id);
  }
  int64_t open_iteration() const override;
  std::vector<double> BestPoints(int64_t max_rows) const override;
  std::vector<std::string> notices() const override { return search_.notices; }

  // What a saved state begins with: all that is needed to make the driver that
  // can load the rest.
  static void TransferHeader(Archive& archive, const Problem& problem,
                             const Options& resolved, Origin& origin);
  void Transfer(Archive& archive);

 private:
  enum class Phase : int32_t {
    kSearch,
    // The swarm has converged, but some of its points still wait.
    kHandover,
    kHybrid,
  };

  void Count(const Results& results, std::span<const Score> scores);
  // Takes one step that needs no values. Returns whether there was one.
  bool Step(double elapsed, const OutputFcn& output_fcn);
  void EndIteration(double elapsed, const OutputFcn& output_fcn);
  void BeginHybrid();
  void MakeHybridStage();
  void EndHybridRound(double elapsed, const OutputFcn& output_fcn);
  // Returns whether the output function halts the run.
  using Solver::Report;
  bool Report(OptimValues::State state, const OutputFcn& output_fcn);

  int64_t last_iteration() const;
  HybridResult HybridSoFar() const;
  bool IsSound() const;

  const Problem problem_;
  const Options options_;
  Origin origin_;

  Ledger ledger_;
  Grader grader_;
  StoppingRules rules_;
  Phase phase_ = Phase::kSearch;
  Ending ending_ = Ending::kNone;
  int64_t iteration_ = 0;  // The one that is open.

  Search search_;  // Empty if the run was over before it began.
  std::vector<double> hybrid_start_;
  int64_t funccount_before_hybrid_ = 0;
  std::unique_ptr<Hybrid> hybrid_;
  std::unique_ptr<Schedule> hybrid_schedule_;
  Schedule* schedule_ = nullptr;  // The one at work.

  std::vector<double> reported_values_;
};

}  // namespace volery::core

#endif  // VOLERY_CORE_DRIVER_DRIVER_H_
