// The roles that the policy can fill, and the method and settings for each.

#ifndef VOLERY_CORE_AUTO_ROLES_H_
#define VOLERY_CORE_AUTO_ROLES_H_

#include <cstdint>
#include <memory>
#include <vector>

#include "core/algorithm.h"
#include "core/methods/member.h"

namespace volery::core::portfolio {

enum class Role : int32_t {
  // Restarts, which share the budget.
  kCma,
  kLocalRestart,
  kEvolution,
  // Steps, which work on the best point of the run, one at a time.
  kSwarm,
  kSmoothness,
  kSeparability,
  kAxes,
  kSweep,
  kDescent,
};

inline constexpr int kRestartKinds = 3;
inline constexpr int64_t kMostBudget = int64_t{1} << 50;

inline bool IsRestart(Role role) { return role < Role::kSwarm; }

// All that it takes to make a member into which a saved one can be loaded.
struct MemberPlan {
  Role role = Role::kSwarm;
  int32_t population = 0;
  int64_t evaluations = 0;  // That are left to plan with.
  int64_t budget = 0;       // Of the whole run, when the member began.
  double spread = 1;        // Of the good points, as far as that is known.
};

// The largest population of any member.
int MostPopulation(int dimension, int parallelism);

class MemberFactory {
 public:
  MemberFactory(Context& context, const Setting& setting);

  // Sizes the member for a role that has been filled `earlier_runs` times.
  MemberPlan Plan(Role role, int64_t earlier_runs, int64_t evaluations_left);
  bool IsSound(const MemberPlan& plan) const;
  std::unique_ptr<Member> Make(const MemberPlan& plan, bool first_run);

 private:
  double CmaPopulation(int64_t earlier_runs, int64_t evaluations_left) const;
  std::unique_ptr<Member> Descend(const Candidate& start,
                                  int iterations_per_axis);
  std::unique_ptr<Member> Sweep(const Candidate& start);
  std::unique_ptr<Member> RestartLocally();

  Context& context_;
  const int dimension_;
  const bool constrained_;
  const double equality_tolerance_;
  std::vector<Vector> given_;  // The user's starting points.
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_AUTO_ROLES_H_
