#include "core/auto/policy.h"

#include <algorithm>

#include "core/space/space.h"
#include "core/support/ablation.h"

namespace volery::core::portfolio {
namespace {

constexpr int kMostDefeats = 3;
// A budget of so many gradients can afford to waste a few.
constexpr int64_t kCheapGradients = 300;
// The model proposes no more points, which bounds its cost to a few seconds.
constexpr int64_t kMostModeled = 300;
// The model has the first points to itself, and more of them if descents cannot
// take over. A budget of many gradients opens with a descent instead.
constexpr int64_t kOpening = 40;
constexpr int64_t kRoughOpening = 100;
constexpr int64_t kManyGradients = 50;
// Of a larger budget, the model gets so many points once descents have failed.
constexpr int64_t kMostModeledIfRough = 150;
constexpr int kMostModeledAxes = 100;
// With more evaluations, they are too cheap or too many for a model to pay.
constexpr int64_t kLargestModeledBudget = 1000;
// Sweeps may take this share of the evaluations.
constexpr double kSweepShare = 0.1;

// Nobody stops evaluations early or limits their time unless they are slow.
bool AreCostly(const Options& resolved) {
  return resolved.early_stopping.value_or(false) ||
         *resolved.max_time < kInfinity;
}

}  // namespace

bool MayUseModel(const Options& resolved) {
  return *resolved.max_function_evaluations <= kLargestModeledBudget ||
         AreCostly(resolved);
}

Policy::Policy(const Context& context, const Setting& setting)
    : context_(context),
      constrained_(setting.problem.constrained),
      // The estimates of stopped points are no better than noisy values.
      noisy_(setting.options.noisy ||
             setting.options.early_stopping.value_or(false)),
      costly_(AreCostly(setting.options)),
      opening_(PlanOpening(setting)),
      agenda_{Role::kDescent, Role::kSeparability, Role::kSmoothness} {
  if (opening_ <= 0) agenda_.push_back(Role::kSwarm);
}

int64_t Policy::PlanOpening(const Setting& setting) const {
  const int64_t budget = *setting.options.max_function_evaluations;
  const Domain& domain = context_.domain;
  const int64_t given = std::ssize(setting.options.initial_swarm_matrix) /
                        std::ssize(setting.problem.variables);
  if (!IsOn("model") || domain.size() > kMostModeledAxes ||
      given > kMostModeled / 2 || !MayUseModel(setting.options)) {
    return -1;
  }
  // The model repeats no point, so it alone is sure to use up a small space.
  if (!noisy_ && CountPoints(setting.problem) <= kMostModeled)
    return kMostModeled;
  if (domain.has_discrete() || noisy_ || costly_) return given + kRoughOpening;
  const bool many_gradients = budget >= kManyGradients * (domain.size() + 1);
  return many_gradients ? 0 : given + kOpening;
}

int64_t Policy::ModelLimit() const {
  if (!has_model()) return 0;
  const bool small = context_.budget <= kMostModeled;
  const bool rough = noisy_ || (defeats_ > 0 && !smooth_);
  if (small || costly_) return kMostModeled;
  return rough ? std::max<int64_t>(opening_, kMostModeledIfRough) : opening_;
}

int64_t Policy::ModelAllowance() const {
  if (record(Role::kSwarm).running > 0) return 0;
  return std::max<int64_t>(ModelLimit() - modeled_, 0);
}

void Policy::ChargeModel(int evaluations) {
  modeled_ += evaluations;
  spent_ += evaluations;
}

bool Policy::ModelMayReturn() const {
  return has_model() && modeled_ < kMostModeled && spent_ < 2 * kMostModeled;
}

std::optional<Role> Policy::NextStep() {
  if (IsStepping() || modeled_ < opening_) return std::nullopt;
  const int64_t reserve =
      std::min<int64_t>(context_.budget / 10, 30 * context_.domain.size());
  if (!polished_ && left() <= reserve) {
    polished_ = true;
    agenda_.push_back(Role::kDescent);
    if (!smooth_) agenda_.push_back(Role::kSmoothness);
  }
  while (!agenda_.empty()) {
    const Role step = agenda_.back();
    agenda_.pop_back();
    if (IsWorthwhile(step)) return step;
  }
  return std::nullopt;
}

Role Policy::NextRestart() const {
  return std::ranges::min({Role::kCma, Role::kLocalRestart, Role::kEvolution},
                          {}, [&](Role role) { return Load(role); });
}

int64_t Policy::Begin(Role role) {
  ++record(role).running;
  return record(role).runs++;
}

void Policy::Charge(Role role, int evaluations) {
  record(role).spent += evaluations;
  spent_ += evaluations;
}

void Policy::End(Role role, const Member& member) {
  const Score& score = member.best().score;
  PlanAfter(role, member);
  if (IsBetter(score, record(role).best)) record(role).best = score;
  --record(role).running;
  if ((role == Role::kDescent || role == Role::kLocalRestart) &&
      !score.failed()) {
    defeats_ = member.suits_objective() ? 0 : defeats_ + 1;
    smooth_ = member.suits_objective() || (smooth_ && defeats_ < 2);
  }
  if (role == Role::kSmoothness) {
    smooth_ = member.suits_objective();
    defeats_ += smooth_ ? 0 : 1;
  }
  // The opening descent shows what a local restart can do.
  if (role == Role::kDescent && record(role).runs == 1) {
    record(Role::kLocalRestart).best = score;
  }
}

void Policy::PlanAfter(Role role, const Member& member) {
  if (role == Role::kSeparability && member.suits_objective()) {
    agenda_.push_back(Role::kAxes);
  }
  const Score& score = member.best().score;
  const bool new_best = !IsBetter(context_.best.score, score) &&
                        IsClearlyBetter(score, record(Role::kSweep).best);
  if (!new_best || !agenda_.empty() || role == Role::kDescent ||
      role == Role::kSmoothness)
    return;
  // Populations are slow to settle discrete values or close in on constraints.
  if (context_.domain.has_discrete()) {
    agenda_ = {Role::kSweep, Role::kDescent};
  } else if (constrained_) {
    agenda_ = {Role::kDescent};
  }
  if (!agenda_.empty()) agenda_.push_back(Role::kSmoothness);
}

bool Policy::IsStepping() const {
  return std::any_of(records_.begin() + kRestartKinds, records_.end(),
                     [](const Record& step) { return step.running > 0; });
}

// Differences need values that are exact, and a few gradients' worth of them.
bool Policy::CanDescend() const {
  return IsOn("descents") && !noisy_ && defeats_ < kMostDefeats &&
         left() > 2 * std::ssize(context_.domain.reals());
}

// A descent finds out by itself, but at the cost of a few gradients.
// Constraints have slopes that count even where the objective has none.
bool Policy::TrustsDifferences() const {
  const int64_t reals = context_.domain.reals().size();
  return smooth_ || constrained_ || reals == 0 || !IsOn("smoothness_test") ||
         context_.budget >= kCheapGradients * (reals + 1);
}

// On reals, differential evolution pays only with a large budget.
bool Policy::CanEvolve() const {
  const int64_t n = context_.domain.size();
  return IsOn("differential_evolution") &&
         (context_.domain.has_discrete() ||
          context_.budget >= 300 * n * std::min<int64_t>(n, 10));
}

bool Policy::IsWorthwhile(Role step) const {
  if (step == Role::kSwarm) return true;
  if (noisy_ || context_.best.score.failed()) return false;
  switch (step) {
    case Role::kSmoothness:
      return !TrustsDifferences() && CanDescend() &&
             IsClearlyBetter(context_.best.score, record(step).best);
    case Role::kSeparability:
      return IsOn("axes") && !constrained_ &&
             left() > 5 * context_.domain.size() &&
             (smooth_ || ModelAllowance() == 0);
    case Role::kSweep:
      return record(step).spent <= kSweepShare * spent_;
    case Role::kDescent:
      return CanDescend() && TrustsDifferences() &&
             IsClearlyBetter(context_.best.score, record(step).best);
    default:
      return true;
  }
}

bool Policy::Leads(Role restart) const {
  return std::none_of(records_.begin(), records_.begin() + kRestartKinds,
                      [&](const Record& other) {
                        return IsClearlyBetter(other.best,
                                               record(restart).best);
                      });
}

double Policy::Share(Role restart) const {
  switch (restart) {
    case Role::kLocalRestart:
      return !CanDescend() ? 0 : Leads(restart) ? 1 : 0.1;
    case Role::kEvolution:
      return !CanEvolve() ? 0 : Leads(restart) ? 1 : 0.2;
    default:
      return IsOn("cma_es") ? 1 : 0;
  }
}

// What a restart has spent for its share. Long runs start in debt, so that a
// few short ones come first.
double Policy::Load(Role restart) const {
  const double debt = restart == Role::kLocalRestart ? 0
                      : restart == Role::kCma        ? 0.12
                                                     : 0.03;
  const double share = Share(restart);
  if (share == 0 || record(restart).running > 0) return kInfinity;
  return (record(restart).spent + debt * context_.budget) / share;
}

void Policy::Transfer(Archive& archive) {
  archive(records_, agenda_, spent_, defeats_, polished_, smooth_, modeled_);
  const auto is_count = [](int64_t count) {
    return count >= 0 && count < int64_t{1} << 60;
  };
  archive.Require(is_count(spent_) && is_count(defeats_) && is_count(modeled_));
  for (const Record& record : records_) {
    archive.Require(is_count(record.runs) && is_count(record.running) &&
                    is_count(record.spent));
  }
  for (const Role role : agenda_) {
    archive.Require(!IsRestart(role) && role <= Role::kDescent);
  }
}

}  // namespace volery::core::portfolio
