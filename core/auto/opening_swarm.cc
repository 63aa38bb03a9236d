#include <algorithm>

#include "core/auto/stages.h"

namespace volery::core::portfolio {
namespace {

constexpr int kIterations = 3;
constexpr double kInertia = 0.6;
constexpr double kPull = 1.49;

class OpeningSwarm final : public Search {
 public:
  OpeningSwarm(Context& context, int particles, std::span<const Vector> given)
      : Search(context, {context.domain.Center()}) {
    for (size_t k = 0; k < static_cast<size_t>(particles); ++k) {
      const Vector x = k < given.size()    ? given[k]
                       : k == given.size() ? best().x
                                           : domain().Draw(random());
      particles_.push_back({x, Vector(x.size()), {x}});
    }
  }

  int size() const override {
    return iteration_ < kIterations ? static_cast<int>(particles_.size()) : 0;
  }

  void Point(int index, std::span<double> x) const override {
    std::ranges::copy(particles_[index].x, x.begin());
  }

 private:
  struct Particle {
    Vector x;
    Vector velocity;
    Candidate best;
  };

  void Advance(const Outcomes& outcomes) override {
    ++iteration_;
    for (size_t k = 0; k < particles_.size(); ++k) {
      Particle& particle = particles_[k];
      if (IsBetter(outcomes.scores[k], particle.best.score)) {
        particle.best = {particle.x, outcomes.scores[k]};
      }
      // The leader has nothing to move toward, and would repeat its point.
      if (particle.x == best().x) {
        particle.x = domain().Draw(random());
      } else {
        Move(particle);
      }
    }
  }

  void Move(Particle& particle) {
    for (int i = 0; i < domain().size(); ++i) {
      double& x = particle.x[i];
      const double own = random().Uniform();
      const double social = random().Uniform();
      if (domain()[i].categories > 0) {
        x = own > social ? particle.best.x[i] : best().x[i];
        continue;
      }
      double& velocity = particle.velocity[i];
      velocity = kInertia * velocity + kPull * (own * (particle.best.x[i] - x) +
                                                social * (best().x[i] - x));
      x = domain()[i].Snap(x + velocity);
    }
  }

  void TransferState(Archive& archive) override {
    archive(iteration_);
    for (Particle& particle : particles_) {
      archive(std::span(particle.x), std::span(particle.velocity));
      particle.best.Transfer(archive);
    }
  }

  std::vector<Particle> particles_;
  int iteration_ = 0;
};

}  // namespace

std::unique_ptr<Search> MakeOpeningSwarm(Context& context, int particles,
                                         std::span<const Vector> given) {
  return std::make_unique<OpeningSwarm>(context, particles, given);
}

}  // namespace volery::core::portfolio
