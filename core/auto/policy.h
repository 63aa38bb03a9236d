// Decides which member starts next.

#ifndef VOLERY_CORE_AUTO_POLICY_H_
#define VOLERY_CORE_AUTO_POLICY_H_

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/auto/roles.h"

namespace volery::core::portfolio {

// Whether evaluations are few or slow enough for the model to pay.
bool MayUseModel(const Options& resolved);

// A small budget opens with the model. Then come a few steps that are cheap and
// solve easy problems outright; if those show that differences are no use, or
// the budget is very small, the model goes on.
// Then three kinds of restart share the budget, and the kind with the best
// result gets more of it. A last descent polishes the best point.
class Policy {
 public:
  Policy(const Context& context, const Setting& setting);

  // Takes note of a new budget in the context.
  void Replan() { polished_ = false; }

  bool has_model() const { return opening_ >= 0; }
  // How many points the model may propose now, ahead of any restart.
  int64_t ModelAllowance() const;
  void ChargeModel(int evaluations);
  // Whether it is worth telling the model of others' points.
  bool ModelMayReturn() const;
  // Whether the model has seen most of the run.
  bool ModelIsCurrent() const { return 2 * modeled_ > spent_; }

  bool IsStepping() const;
  // The step that is due, if any. It goes before all restarts.
  std::optional<Role> NextStep();
  // Of the restarts that are not running, the one furthest behind its share;
  // failing that CMA-ES, which has work for every worker.
  Role NextRestart() const;

  // Counts a run of the role, and returns how many came before it.
  int64_t Begin(Role role);
  void Charge(Role role, int evaluations);
  void End(Role role, const Member& member);

  // Points that the driver answers from its cache are charged too, so a run can
  // outlast its budget. It then plans with another.
  int64_t left() const { return context_.budget - spent_ % context_.budget; }

  void Transfer(Archive& archive);

 private:
  struct Record {
    int64_t runs = 0;
    int64_t running = 0;
    int64_t spent = 0;
    Score best;
  };

  Record& record(Role role) { return records_[static_cast<int>(role)]; }
  const Record& record(Role role) const {
    return records_[static_cast<int>(role)];
  }
  void PlanAfter(Role role, const Member& member);
  int64_t PlanOpening(const Setting& setting) const;
  // How many points the model may propose in all, as things stand.
  int64_t ModelLimit() const;
  bool CanDescend() const;
  bool TrustsDifferences() const;
  bool CanEvolve() const;
  bool IsWorthwhile(Role step) const;
  bool Leads(Role restart) const;
  double Share(Role restart) const;
  double Load(Role restart) const;

  const Context& context_;
  const bool constrained_;
  const bool noisy_;
  const bool costly_;  // The options say that evaluations are slow.
  // The points that the model has before any step; negative if there is none.
  const int64_t opening_;
  int64_t modeled_ = 0;
  std::array<Record, static_cast<int>(Role::kDescent) + 1> records_;
  std::vector<Role> agenda_;  // Steps to take, the next one last.
  int64_t spent_ = 0;
  int64_t defeats_ = 0;  // Descents in a row that the objective did not suit.

  bool smooth_ = false;  // As the last test or descent found.
  bool polished_ = false;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_AUTO_POLICY_H_
