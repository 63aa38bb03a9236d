#include "core/auto/policy.h"

#include <algorithm>

namespace volery::core::portfolio {
namespace {

constexpr int kMostDefeats = 3;
// Sweeps may take this share of the evaluations.
constexpr double kSweepShare = 0.1;

}  // namespace

Policy::Policy(const Context& context, const Setting& setting)
    : context_(context),
      constrained_(setting.problem.constrained),
      // The estimates of stopped points are no better than noisy values.
      noisy_(setting.options.noisy ||
             setting.options.early_stopping.value_or(false)),
      agenda_{Role::kDescent, Role::kSeparability, Role::kSwarm} {}

std::optional<Role> Policy::NextStep() {
  if (IsStepping()) return std::nullopt;
  const int64_t reserve =
      std::min<int64_t>(context_.budget / 10, 30 * context_.domain.size());
  if (!polished_ && left() <= reserve) {
    polished_ = true;
    agenda_.push_back(Role::kDescent);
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
  if (!new_best || !agenda_.empty() || role == Role::kDescent) return;
  // Populations are slow to settle discrete values or close in on constraints.
  if (context_.domain.has_discrete()) {
    agenda_ = {Role::kSweep, Role::kDescent};
  } else if (constrained_) {
    agenda_ = {Role::kDescent};
  }
}

bool Policy::IsStepping() const {
  return std::any_of(records_.begin() + kRestartKinds, records_.end(),
                     [](const Record& step) { return step.running > 0; });
}

// Differences need values that are exact, and a few gradients' worth of them.
bool Policy::CanDescend() const {
  return !noisy_ && defeats_ < kMostDefeats &&
         left() > 2 * std::ssize(context_.domain.reals());
}

// On reals, differential evolution pays only with a large budget.
bool Policy::CanEvolve() const {
  const int64_t n = context_.domain.size();
  return context_.domain.has_discrete() ||
         context_.budget >= 300 * n * std::min<int64_t>(n, 10);
}

bool Policy::IsWorthwhile(Role step) const {
  if (step == Role::kSwarm) return true;
  if (noisy_ || context_.best.score.failed()) return false;
  switch (step) {
    case Role::kSeparability:
      return !constrained_ && left() > 5 * context_.domain.size();
    case Role::kSweep:
      return record(step).spent <= kSweepShare * spent_;
    case Role::kDescent:
      return CanDescend() &&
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
      return 1;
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
  archive(records_, agenda_, spent_, defeats_, polished_);
  const auto is_count = [](int64_t count) {
    return count >= 0 && count < int64_t{1} << 60;
  };
  archive.Require(is_count(spent_) && is_count(defeats_));
  for (const Record& record : records_) {
    archive.Require(is_count(record.runs) && is_count(record.running) &&
                    is_count(record.spent));
  }
  for (const Role role : agenda_) {
    archive.Require(!IsRestart(role) && role <= Role::kDescent);
  }
}

}  // namespace volery::core::portfolio
