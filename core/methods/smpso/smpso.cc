#include "core/methods/smpso/smpso.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/methods/smpso/leaders.h"
#include "core/pareto/dominance.h"
#include "core/support/portable_math.h"
#include "core/support/random.h"

namespace volery::core {
namespace {

constexpr double kInertia = 0.1;
constexpr double kMostSpeed = 0.5;  // Of a variable's range.
constexpr size_t kMutateEvery = 6;
constexpr double kMutationPower = 21;  // The distribution index plus one.
constexpr size_t kLeaders = 100;

double Power(double base, double exponent) { return Exp(exponent * Log(base)); }

// The bounded polynomial mutation of Deb and Goyal (1996), for a unit range.
double Mutated(double x, double lower, double upper, double draw) {
  const bool down = draw < 0.5;
  const double room = std::clamp(down ? x - lower : upper - x, 0.0, 1.0);
  const double share = 2 * (down ? draw : 1 - draw);
  const double step =
      1 - Power(share + (1 - share) * Power(1 - room, kMutationPower),
                1 / kMutationPower);
  return std::clamp(down ? x - step : x + step, lower, upper);
}

struct Particle {
  // Positions are not rounded to the values of discrete variables.
  Vector position;
  Vector velocity;
  Vector best;
  Vector best_values;
  Score best_score = {};
  bool evaluated = false;
  bool waiting = false;
};

class Smpso final : public Method {
 public:
  explicit Smpso(const Setting& setting)
      : domain_(setting.problem, setting.options.initial_swarm_span),
        width_(setting.problem.variables.size()),
        random_(setting.options.seed),
        values_(setting.problem.objectives.size()),
        x_(domain_.size()),
        leaders_(x_.size(), values_.size(), kLeaders),
        particles_(*setting.options.swarm_size, {x_, x_, x_, values_}),
        rows_(particles_.size() * width_) {
    const Vector& given = setting.options.initial_swarm_matrix;
    for (size_t i = 0; i < particles_.size(); ++i) {
      if (i * width_ < given.size()) {
        std::copy_n(&given[i * width_], width_, Row(i).begin());
        particles_[i].position = domain_.Encode(Row(i));
      } else {
        particles_[i].position = domain_.Draw(random_);
        domain_.Decode(particles_[i].position, Row(i));
      }
    }
  }

  std::string_view name() const override { return "smpso"; }
  std::span<const double> rows() const override { return rows_; }

  // Particles take turns. Each moves just before it is evaluated.
  Proposal Propose(int most) override {
    tags_.clear();
    if (most == kRound) next_ = 0;
    for (size_t k = 0; k < particles_.size() && std::ssize(tags_) < most; ++k) {
      const size_t i = next_;
      next_ = i + 1 == particles_.size() ? 0 : i + 1;
      if (std::exchange(particles_[i].waiting, true)) continue;
      if (particles_[i].evaluated) Move(i);
      tags_.push_back(static_cast<int32_t>(i));
    }
    return {tags_};
  }

  void Observe(const Observation& observation) override {
    for (size_t k = 0; k < observation.outcomes.size(); ++k) {
      const Score& score = observation.outcomes.scores[k];
      if (score.finished()) {
        std::ranges::transform(observation.outcomes.objectives.subspan(
                                   k * values_.size(), values_.size()),
                               values_.begin(), Tame);
      }
      if (observation.foreign()) {
        x_ = domain_.Encode(observation.points.subspan(k * width_, width_));
      } else if (static_cast<size_t>(observation.tags[k]) < particles_.size()) {
        Particle& particle = particles_[observation.tags[k]];
        Remember(particle, score);
        Snap(particle.position);
      }
      if (score.finished()) leaders_.Add(x_, values_, score.violation);
    }
  }

  void Transfer(Archive& archive) override {
    archive(random_, next_, std::span(rows_));
    archive.Require(next_ < particles_.size());
    for (Particle& p : particles_) {
      archive(std::span(p.position), std::span(p.velocity), std::span(p.best),
              std::span(p.best_values), p.best_score, p.evaluated, p.waiting);
    }
    leaders_.Transfer(archive);
  }

  std::vector<double> BestPoints(int64_t max_rows) const override {
    Vector points(std::min<size_t>(max_rows, leaders_.size()) * width_);
    for (size_t i = 0; i < points.size() / width_; ++i) {
      domain_.Decode(leaders_.x(i),
                     std::span(points).subspan(i * width_, width_));
    }
    return points;
  }

 private:
  std::span<double> Row(size_t i) {
    return std::span(rows_).subspan(i * width_, width_);
  }

  // Leaves the nearest legal coordinates in `x_`.
  void Snap(const Vector& position) {
    if (!domain_.has_discrete()) {
      x_ = position;
      return;
    }
    for (int i = 0; i < domain_.size(); ++i)
      x_[i] = domain_[i].Snap(position[i]);
  }

  void Move(size_t i) {
    Particle& particle = particles_[i];
    if (leaders_.size() > 0) {
      Fly(particle, leaders_.Choose(random_));
      if (i % kMutateEvery == 0) Mutate(particle.position);
    } else {
      particle.position = domain_.Draw(random_);
    }
    Snap(particle.position);
    domain_.Decode(x_, Row(i));
  }

  void Fly(Particle& particle, std::span<const double> leader) {
    const double c1 = 1.5 + random_.Uniform();
    const double c2 = 1.5 + random_.Uniform();
    const double own = c1 * random_.Uniform();
    const double social = c2 * random_.Uniform();
    // The authors leave out the usual absolute value, so this is negative.
    const double phi = c1 + c2;
    const double constriction =
        phi > 4 ? 2 / (2 - phi - std::sqrt(phi * phi - 4 * phi)) : 1;
    for (int i = 0; i < domain_.size(); ++i) {
      const Axis& axis = domain_[i];
      double& x = particle.position[i];
      double& v = particle.velocity[i];
      if (axis.categories > 0) {
        // Categories have no order: stay, or copy one of the two attractors.
        const double draw = random_.Uniform() * (1 + own + social);
        if (draw >= 1) x = draw < 1 + own ? particle.best[i] : leader[i];
        continue;
      }
      v = constriction * (kInertia * v + own * (particle.best[i] - x) +
                          social * (leader[i] - x));
      v = std::clamp(v, -kMostSpeed, kMostSpeed);
      const double free = x + v;
      x = std::clamp(free, axis.lower, axis.upper);
      if (x != free) v = -v;
    }
  }

  void Mutate(Vector& position) {
    for (int i = 0; i < domain_.size(); ++i) {
      if (random_.Integer(domain_.size()) != 0) continue;
      const Axis& axis = domain_[i];
      const double draw = random_.Uniform();
      const double old = position[i];
      position[i] = axis.categories > 0
                        ? axis.At(draw)
                        : Mutated(old, axis.lower, axis.upper, draw);
      // Most mutations are too short to change a coarse integer.
      if (!axis.real() && axis.categories == 0 &&
          axis.Snap(position[i]) == axis.Snap(old)) {
        position[i] = axis.Snap(old + (draw < 0.5 ? -1 : 1) * axis.StepAt(old));
      }
    }
  }

  void Remember(Particle& particle, const Score& score) {
    particle.evaluated = true;
    particle.waiting = false;
    if (KeepsBest(particle, score)) return;
    particle.best = particle.position;
    particle.best_score = score;
    if (score.finished()) particle.best_values = values_;
  }

  bool KeepsBest(const Particle& particle, const Score& score) const {
    const Score& best = particle.best_score;
    if (!best.finished() || !score.finished() ||
        best.violation != score.violation) {
      return IsBetter(best, score);
    }
    return Dominates(particle.best_values, values_);
  }

  const Domain domain_;
  const size_t width_;
  Random random_;
  Vector values_;  // Those of the outcome in hand,
  Vector x_;       // and its coordinates.
  Leaders leaders_;
  std::vector<Particle> particles_;
  Vector rows_;
  uint64_t next_ = 0;
  std::vector<int32_t> tags_;
};

void Resolve(const Problem& problem, Resolver& resolver, Options& options) {
  resolver.Fill(options.swarm_size, 100);
  resolver.Fill(options.initial_swarm_span, {2000});
  resolver.Fill(options.max_iterations,
                std::max<int64_t>(250, 10 * problem.variables.size()));
  resolver.Fill(options.max_stall_iterations, 50);
  // A distant reference point makes the last gains a tiny share of the volume.
  resolver.Fill(options.function_tolerance, 1e-9);
}

double Cells(const Problem& problem, const Options& resolved) {
  return static_cast<double>(problem.variables.size() +
                             problem.objectives.size()) *
         *resolved.swarm_size;
}

double Memory(const Problem& problem, const Options& resolved) {
  return 8 * Cells(problem, resolved) *
             (6 + 1.0 * kLeaders / *resolved.swarm_size) +
         320.0 * *resolved.swarm_size;
}

double StepCost(const Problem& problem, const Options& resolved) {
  return Cells(problem, resolved) +
         1.0 * kLeaders * problem.objectives.size() * *resolved.swarm_size;
}

std::unique_ptr<Method> Make(const Setting& setting) {
  return std::make_unique<Smpso>(setting);
}

}  // namespace

AlgorithmDefinition DefineSmpso() {
  return {.algorithm = Algorithm::kSmpso,
          .name = "smpso",
          .several_objectives = true,
          .resolve = Resolve,
          .memory = Memory,
          .step_cost = StepCost,
          .make = Make};
}

}  // namespace volery::core
