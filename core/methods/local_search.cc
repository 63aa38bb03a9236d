#include "core/methods/local_search.h"

#include <algorithm>

#include "core/methods/members.h"
#include "core/support/portable_math.h"

namespace volery::core::portfolio {

// Members see a parallelism of 1, since their owners fill the workers.
SearchContext::SearchContext(const Setting& setting)
    : Context{Domain(setting.problem, setting.options.initial_swarm_span),
              Random(setting.options.seed)},
      constrained(setting.problem.constrained),
      equality_tolerance(*setting.options.equality_tolerance) {
  best.x = domain.Center();
}

int SearchContext::UsualPopulation() const {
  return 2 * static_cast<int>(2.5 + 1.5 * Log(std::max(domain.size(), 2)));
}

double SearchContext::SquaredDistance(std::span<const double> a,
                                      std::span<const double> b) const {
  double sum = 0;
  for (int i = 0; i < domain.size(); ++i) {
    const double gap = a[i] - b[i];
    sum += domain[i].categories > 0 && gap != 0 ? 1 : gap * gap;
  }
  return sum;
}

void LocalSearch::StartDescent(const Candidate& start, int max_iterations) {
  Start({.max_iterations = max_iterations}, start);
}

void LocalSearch::StartCma(const Vector& mean, int population,
                           double deviation) {
  Start({.population = std::clamp(population, 4, kMostPopulation),
         .deviation = deviation > 1e-12 ? std::min(deviation, 1.0) : 1e-12},
        {mean});
}

void LocalSearch::Start(const Plan& plan, const Candidate& start) {
  plan_ = plan;
  if (!descends()) {
    member_ = MakeCma(*context_, start.x, plan.population, plan.deviation);
  } else if (context_->constrained) {
    member_ = MakeConstrainedDescent(*context_, start.x, plan.max_iterations,
                                     context_->equality_tolerance);
  } else {
    member_ = MakeQuasiNewton(*context_, start, plan.max_iterations);
  }
}

int32_t LocalSearch::Propose(std::span<double> x) {
  const Proposal proposal = member_->Propose(1);
  std::ranges::copy(proposal.points, x.begin());
  return proposal.tags[0];
}

bool LocalSearch::Observe(int32_t tag, const Outcomes& outcome) {
  if (!running() || !member_->IsPending(tag)) return false;
  member_->Observe({.tags = std::span(&tag, 1), .outcomes = outcome});
  return member_->unproposed() == member_->size();
}

void LocalSearch::Transfer(Archive& archive) {
  bool started = member_ != nullptr;
  archive(started, plan_);
  if (archive.loading()) Stop();
  if (!started) return;
  const bool sound = descends()
                         ? context_->can_descend() && plan_.max_iterations > 0
                         : plan_.population >= 4 &&
                               plan_.population <= kMostPopulation &&
                               plan_.deviation > 0 && plan_.deviation <= 1;
  if (!archive.Require(sound)) return;
  if (archive.loading()) Start(plan_, {context_->domain.Center()});
  member_->Transfer(archive);
}

}  // namespace volery::core::portfolio
