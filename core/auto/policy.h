// Decides which stage runs next.

#ifndef VOLERY_CORE_AUTO_POLICY_H_
#define VOLERY_CORE_AUTO_POLICY_H_

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/auto/jobs.h"

namespace volery::core::portfolio {

// A run opens with a few steps that are cheap and solve easy problems outright.
// Then three kinds of restart share the budget, and the kind with the best
// result gets more of it. A last descent polishes the best point.
class Policy {
 public:
  Policy(const Context& context, int64_t budget, bool constrained, bool noisy);

  // The step that is due, if any. It goes before all restarts.
  std::optional<Job> NextStep();
  // Of the restarts that are not running, the one furthest behind its share;
  // failing that CMA-ES, which has work for every worker.
  Job NextRestart() const;

  // Counts a run of the job, and returns how many came before it.
  int64_t Begin(Job job);
  void Charge(Job job, int evaluations);
  void End(Job job, const Search& search);

  int64_t spent() const { return spent_; }
  // Points that the driver answers from its cache are charged too, so a run can
  // outlast its budget. It then plans with another.
  int64_t left() const { return budget_ - spent_ % budget_; }

  void Transfer(Archive& archive);

 private:
  struct Record {
    int64_t runs = 0;
    int64_t running = 0;
    int64_t spent = 0;
    Score best;
  };

  Record& record(Job job) { return records_[static_cast<int>(job)]; }
  const Record& record(Job job) const {
    return records_[static_cast<int>(job)];
  }
  void PlanAfter(Job job, const Search& search);
  bool IsStepping() const;
  bool CanDescend() const;
  bool CanEvolve() const;
  bool IsWorthwhile(Job step) const;
  bool Leads(Job restart) const;
  double Share(Job restart) const;
  double Load(Job restart) const;

  const Context& context_;
  const int64_t budget_;
  const bool constrained_;
  const bool noisy_;
  std::array<Record, static_cast<int>(Job::kDescent) + 1> records_;
  std::vector<Job> agenda_;  // Steps to take, the next one last.
  int64_t spent_ = 0;
  int64_t defeats_ = 0;  // Descents in a row that the objective did not suit.

  bool polished_ = false;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_AUTO_POLICY_H_
