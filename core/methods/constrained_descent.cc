#include <algorithm>

#include "core/methods/members.h"
#include "core/methods/scripted/nlopt_method.h"

namespace volery::core::portfolio {
namespace {

// The length of the unit in which differences and margins are stated.
constexpr double kUnit = 0.1;

// Suits values with six digits.
constexpr double kCoarseStep = 1e-6;

class ConstrainedDescent final : public Member {
 public:
  ConstrainedDescent(Context& context, const Vector& start, int max_iterations,
                     double equality_tolerance)
      : Member(AffordsSqp(context.domain) ? "sqp" : "augmented_lagrangian",
               context, {start}),
        max_iterations_(max_iterations),
        equality_tolerance_(equality_tolerance),
        start_(start),
        nlopt_(MakeNlopt()) {}

  int size() const override { return nlopt_->size(); }

  void Point(int index, std::span<double> x) const override {
    nlopt_->Point(index, x);
  }

  bool suits_objective() const override { return nlopt_->iterations() > 2; }

 private:
  std::unique_ptr<ScriptedMethod> MakeNlopt() const {
    Problem problem = {.constrained = true};
    for (int i = 0; i < domain().size(); ++i) {
      problem.variables.push_back({domain()[i].lower, domain()[i].upper});
    }
    const std::vector<size_t> free(domain().reals().begin(),
                                   domain().reals().end());
    return MakeNloptMethod(
        Subspace(problem, start_, free, Vector(free.size(), kUnit)),
        {.method = AffordsSqp(domain()) ? NloptMethod::kSlsqp
                                        : NloptMethod::kAugmentedLagrangian,
         .initial_step = 3,
         .function_tolerance = 64 * kEpsilon,
         .equality_tolerance = equality_tolerance_,
         .polish_step = kCoarseStep},
        {.max_iterations = max_iterations_,
         .max_round_cells = kMostRoundCells});
  }

  void Advance(const Outcomes& outcomes) override {
    nlopt_->EndRound(outcomes);
  }

  void TransferState(Archive& archive) override {
    archive(std::span(start_));
    if (archive.loading()) {
      for (int i = 0; i < domain().size(); ++i) {
        start_[i] = domain()[i].Snap(start_[i]);
      }
      nlopt_ = MakeNlopt();
    }
    nlopt_->Transfer(archive);
  }

  const int max_iterations_;
  const double equality_tolerance_;
  Vector start_;
  std::unique_ptr<ScriptedMethod> nlopt_;
};

}  // namespace

bool AffordsSqp(const Domain& domain) { return domain.reals().size() <= 100; }

std::unique_ptr<Member> MakeConstrainedDescent(Context& context,
                                               const Vector& start,
                                               int max_iterations,
                                               double equality_tolerance) {
  return std::make_unique<ConstrainedDescent>(context, start, max_iterations,
                                              equality_tolerance);
}

}  // namespace volery::core::portfolio
