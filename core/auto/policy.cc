#include "core/auto/policy.h"

#include <algorithm>

namespace volery::core::portfolio {
namespace {

constexpr int kMostDefeats = 3;
// Sweeps may take this share of the evaluations.
constexpr double kSweepShare = 0.1;

}  // namespace

Policy::Policy(const Context& context, int64_t budget, bool constrained,
               bool noisy)
    : context_(context),
      budget_(budget),
      constrained_(constrained),
      noisy_(noisy),
      agenda_{Job::kDescent, Job::kSeparability, Job::kSwarm} {}

std::optional<Job> Policy::NextStep() {
  if (IsStepping()) return std::nullopt;
  const int64_t reserve =
      std::min<int64_t>(budget_ / 10, 30 * context_.domain.size());
  if (!polished_ && left() <= reserve) {
    polished_ = true;
    agenda_.push_back(Job::kDescent);
  }
  while (!agenda_.empty()) {
    const Job step = agenda_.back();
    agenda_.pop_back();
    if (IsWorthwhile(step)) return step;
  }
  return std::nullopt;
}

Job Policy::NextRestart() const {
  return std::ranges::min({Job::kCma, Job::kLocalRestart, Job::kEvolution}, {},
                          [&](Job job) { return Load(job); });
}

int64_t Policy::Begin(Job job) {
  ++record(job).running;
  return record(job).runs++;
}

void Policy::Charge(Job job, int evaluations) {
  record(job).spent += evaluations;
  spent_ += evaluations;
}

void Policy::End(Job job, const Search& search) {
  const Score& score = search.best().score;
  PlanAfter(job, search);
  if (IsBetter(score, record(job).best)) record(job).best = score;
  --record(job).running;
  if ((job == Job::kDescent || job == Job::kLocalRestart) && !score.failed()) {
    defeats_ = search.suits_objective() ? 0 : defeats_ + 1;
  }
  // The opening descent shows what a local restart can do.
  if (job == Job::kDescent && record(job).runs == 1) {
    record(Job::kLocalRestart).best = score;
  }
}

void Policy::PlanAfter(Job job, const Search& search) {
  if (job == Job::kSeparability && search.suits_objective()) {
    agenda_.push_back(Job::kAxes);
  }
  const Score& score = search.best().score;
  const bool new_best = !IsBetter(context_.best.score, score) &&
                        IsClearlyBetter(score, record(Job::kSweep).best);
  if (!new_best || !agenda_.empty() || job == Job::kDescent) return;
  // Populations are slow to settle discrete values or close in on constraints.
  if (context_.domain.has_discrete()) {
    agenda_ = {Job::kSweep, Job::kDescent};
  } else if (constrained_) {
    agenda_ = {Job::kDescent};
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
         budget_ >= 300 * n * std::min<int64_t>(n, 10);
}

bool Policy::IsWorthwhile(Job step) const {
  if (step == Job::kSwarm) return true;
  if (noisy_ || context_.best.score.failed()) return false;
  switch (step) {
    case Job::kSeparability:
      return !constrained_ && left() > 5 * context_.domain.size();
    case Job::kSweep:
      return record(step).spent <= kSweepShare * spent_;
    case Job::kDescent:
      return CanDescend() &&
             IsClearlyBetter(context_.best.score, record(step).best);
    default:
      return true;
  }
}

bool Policy::Leads(Job restart) const {
  return std::none_of(records_.begin(), records_.begin() + kRestartKinds,
                      [&](const Record& other) {
                        return IsClearlyBetter(other.best,
                                               record(restart).best);
                      });
}

double Policy::Share(Job restart) const {
  switch (restart) {
    case Job::kLocalRestart:
      return !CanDescend() ? 0 : Leads(restart) ? 1 : 0.1;
    case Job::kEvolution:
      return !CanEvolve() ? 0 : Leads(restart) ? 1 : 0.2;
    default:
      return 1;
  }
}

// What a restart has spent for its share. Long runs start in debt, so that a
// few short ones come first.
double Policy::Load(Job restart) const {
  const double debt = restart == Job::kLocalRestart ? 0
                      : restart == Job::kCma        ? 0.12
                                                    : 0.03;
  const double share = Share(restart);
  if (share == 0 || record(restart).running > 0) return kInfinity;
  return (record(restart).spent + debt * budget_) / share;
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
  for (const Job job : agenda_) {
    archive.Require(!IsRestart(job) && job <= Job::kDescent);
  }
}

}  // namespace volery::core::portfolio
