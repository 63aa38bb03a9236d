// The particles are scattered, and then take one step toward the best of them.
// Further steps gain less than the other stages do with the same evaluations.

#include <algorithm>

#include "core/auto/stages.h"

namespace volery::core::portfolio {
namespace {

constexpr int kIterations = 2;
constexpr double kPull = 1.49;

class OpeningSwarm final : public Search {
 public:
  OpeningSwarm(Context& context, int particles, std::span<const Vector> given)
      : Search(context, {context.domain.Center()}) {
    for (size_t k = 0; k < static_cast<size_t>(particles); ++k) {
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
  void Advance(const Outcomes&) override {
    if (++iteration_ >= kIterations) return;
    for (Vector& x : particles_) {
      // The leader has nothing to move toward, and would repeat its point.
      x = x == best().x ? domain().Draw(random()) : Moved(x);
    }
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
    for (Vector& x : particles_) archive(std::span(x));
  }

  std::vector<Vector> particles_;
  int iteration_ = 0;
};

}  // namespace

std::unique_ptr<Search> MakeOpeningSwarm(Context& context, int particles,
                                         std::span<const Vector> given) {
  return std::make_unique<OpeningSwarm>(context, particles, given);
}

}  // namespace volery::core::portfolio
