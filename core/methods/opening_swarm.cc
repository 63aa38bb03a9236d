// The particles are scattered, and then take one step toward the best of them.
// Further steps gain less than the other methods do with the same evaluations.

#include <algorithm>

#include "core/methods/members.h"

namespace volery::core::portfolio {
namespace {

constexpr int kIterations = 2;
constexpr double kPull = 1.49;

class OpeningSwarm final : public Member {
 public:
  OpeningSwarm(Context& context, int particles, std::span<const Vector> given)
      : Member("swarm", context, {context.domain.Center()}),
        movers_(particles) {
    const size_t count = std::max(particles, context.RoundUp(given.size() + 1));
    for (size_t k = 0; k < count; ++k) {
      particles_.push_back(k < given.size()    ? given[k]
                           : k == given.size() ? best().x
                                               : domain().Draw(random()));
    }
  }

  int size() const override {
    return iteration_ < kIterations ? static_cast<int>(particles_.size()) : 0;
  }

  void Point(int index, std::span<double> x) const override {
    std::ranges::copy(particles_[index], x.begin());
  }

 private:
  void Advance(const Outcomes& outcomes) override {
    if (++iteration_ >= kIterations) return;
    if (particles_.size() > movers_) KeepBest(outcomes.scores);
    for (Vector& x : particles_) {
      // The leader has nothing to move toward, and would repeat its point.
      x = x == best().x ? domain().Draw(random()) : Moved(x);
    }
  }

  void KeepBest(std::span<const Score> scores) {
    const std::vector<int> ranking = Rank(scores);
    std::vector<Vector> kept(movers_);
    for (size_t k = 0; k < movers_; ++k) kept[k].swap(particles_[ranking[k]]);
    particles_ = std::move(kept);
  }

  Vector Moved(Vector x) {
    for (int i = 0; i < domain().size(); ++i) {
      const double draw = random().Uniform();
      if (domain()[i].categories == 0) {
        x[i] = domain()[i].Snap(x[i] + kPull * draw * (best().x[i] - x[i]));
      } else if (draw < 0.5) {
        x[i] = best().x[i];
      }
    }
    return x;
  }

  void TransferState(Archive& archive) override {
    archive(iteration_);
    if (iteration_ > 0) particles_.resize(movers_);
    for (Vector& x : particles_) archive(std::span(x));
  }

  const size_t movers_;
  std::vector<Vector> particles_;
  int iteration_ = 0;
};

}  // namespace

std::unique_ptr<Member> MakeOpeningSwarm(Context& context, int particles,
                                         std::span<const Vector> given) {
  return std::make_unique<OpeningSwarm>(context, particles, given);
}

}  // namespace volery::core::portfolio
