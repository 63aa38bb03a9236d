// One run of a member after another, for methods that start many short ones.

#ifndef VOLERY_CORE_METHODS_LOCAL_SEARCH_H_
#define VOLERY_CORE_METHODS_LOCAL_SEARCH_H_

#include <cstdint>
#include <memory>
#include <span>

#include "core/algorithm.h"
#include "core/methods/member.h"

namespace volery::core::portfolio {

// What the searches of one method share.
struct SearchContext : Context {
  explicit SearchContext(const Setting& setting);

  // Whether StartDescent has any variable to move.
  bool can_descend() const { return !domain.reals().empty(); }
  // CMA-ES's usual population.
  int UsualPopulation() const;
  // The square of the distance, in which different categories are 1 apart.
  double SquaredDistance(std::span<const double> a,
                         std::span<const double> b) const;

  const bool constrained;
  const double equality_tolerance;
};

class LocalSearch {
 public:
  static constexpr int kMostPopulation = 512;

  explicit LocalSearch(SearchContext& context) : context_(&context) {}

  // By gradients: quasi-Newton, or with constraints SLSQP.
  void StartDescent(const Candidate& start, int max_iterations);
  void StartCma(const Vector& mean, int population, double deviation);
  void Stop() { member_.reset(); }

  bool running() const { return member_ != nullptr && member_->size() > 0; }
  // Whether it has a point to give before it hears of the pending ones.
  bool ready() const { return running() && member_->unproposed() > 0; }
  // The rest is only for a search that has started.
  bool descends() const { return plan_.population == 0; }
  const Member& member() const { return *member_; }

  // Writes the next point, if ready(), and returns its tag.
  int32_t Propose(std::span<double> x);
  // Returns whether that ended a round.
  bool Observe(int32_t tag, const Outcomes& outcome);

  // Loading draws from the context's generator, so transfer that afterwards.
  void Transfer(Archive& archive);

 private:
  struct Plan {
    int32_t population = 0;  // 0 for a descent.
    int32_t max_iterations = 0;
    double deviation = 0;
  };

  void Start(const Plan& plan, const Candidate& start);

  SearchContext* context_;
  Plan plan_;
  std::unique_ptr<Member> member_;
};

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_METHODS_LOCAL_SEARCH_H_
