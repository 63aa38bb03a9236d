#include "core/methods/swarm/swarm.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/space/space.h"

namespace volery::core {
namespace {

// A categorical variable takes a random choice with at most this probability.
constexpr double kMostMutation = 0.1;
// Otherwise it keeps its choice with this one, or else copies that of its own
// best or of its guide's.
constexpr double kKeepChoice = 0.2;

double RandomChoice(Random& random, const Variable& variable) {
  return random.Integer(static_cast<uint64_t>(variable.upper) + 1);
}

// Half of the run, but no more than half of a run of the default length.
Slack MakeSlack(const Problem& problem, const Options& resolved) {
  const int64_t longest = 200 * std::ssize(problem.variables);
  int64_t iterations = std::min(resolved.max_iterations.value_or(0), longest);
  if (resolved.max_function_evaluations) {
    iterations = std::min(iterations, *resolved.max_function_evaluations /
                                          resolved.swarm_size.value_or(1));
  }
  return {iterations / 2, resolved.equality_tolerance.value_or(0)};
}

bool AreFinite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double x) { return std::isfinite(x); });
}

}  // namespace

Swarm::Swarm(std::string_view name, const Problem& problem,
             const Options& resolved)
    : problem_(problem),
      name_(name),
      encoding_(problem),
      walls_(encoding_, problem.variables.size(), resolved),
      // With less inertia, a bit that agrees with its bests would drift back
      // to even odds.
      bit_weights_{1, resolved.self_adjustment_weight.value_or(2),
                   resolved.social_adjustment_weight.value_or(2)},
      particles_(resolved.swarm_size.value_or(0), problem.variables.size(),
                 resolved.seed),
      neighborhood_(MakeNeighborhood(particles_, resolved)),
      rule_(MakeRule(resolved)),
      points_(encoding_.is_identity() ? 0 : particles_.x.size()),
      outside_(resolved.boundary == Boundary::kFly ? particles_.count : 0),
      slack_(MakeSlack(problem, resolved)),
      violations_(problem.constrained ? particles_.count : 0, kInfinity),
      first_speeds_(particles_.width),
      pending_(particles_.count),
      everyone_(particles_.count),
      scratch_(particles_.count) {
  std::iota(everyone_.begin(), everyone_.end(), 0);
  for (const int32_t particle : everyone_) CreateParticle(particle, resolved);
  particles_.p = particles_.x;
  ready_ = movers_ = everyone_;
  if (resolved.escape_dead_ends.value_or(false)) {
    dead_ends_.emplace(particles_, encoding_, resolved);
  }
}

void Swarm::CreateParticle(int32_t particle, const Options& resolved) {
  const Row row = particles_.row(particle, 0, particles_.width);
  Random& random = particles_.random;
  for (size_t column = 0; column < row.size; ++column) {
    const Variable& variable = encoding_.variable(column);
    const double span =
        resolved.initial_swarm_span.empty()
            ? 1
            : ValueFor(resolved.initial_swarm_span, encoding_.index(column));
    const auto [lower, upper] = CreationRange(variable, span);
    row.x[column] = column < encoding_.first_binary()
                        ? random.Uniform(lower, upper)
                        : RandomChoice(random, variable);
    const double most = std::min({upper - lower, span, walls_.speed()[column]});
    first_speeds_[column] = most;
    if (resolved.initial_velocity == InitialVelocity::kRandom) {
      row.v[column] = random.Uniform(-most, most);
    }
  }
  const size_t first = particle * row.size;
  if (first >= resolved.initial_swarm_matrix.size()) {
    Land(particle);
    return;
  }
  // The given point is evaluated exactly, even if decoding would round it.
  const double* given = &resolved.initial_swarm_matrix[first];
  encoding_.Encode(given, row.x);
  if (!points_.empty()) std::copy_n(given, row.size, &points_[first]);
}

Proposal Swarm::Propose(int most) {
  movers_.swap(ready_);
  ready_.clear();
  movers_.resize(std::min<size_t>(movers_.size(), most));
  if (std::exchange(has_started_, true)) Move(movers_);
  SetPending(movers_, 1);
  return {movers_};
}

void Swarm::SetPending(Indices particles, uint8_t flag) {
  if (particles.size() == pending_.size()) {
    std::ranges::fill(pending_, flag);
  } else {
    for (const int32_t particle : particles) pending_[particle] = flag;
  }
}

void Swarm::Observe(const Observation& observation) {
  if (!observation.outcomes.equalities.empty()) has_equalities_ = true;
  if (observation.foreign()) return Adopt(observation);
  const Indices particles = observation.tags;
  Record(particles, observation.outcomes.scores);
  SetPending(particles, 0);
  if (observation.free || ready_.size() + particles.size() > pending_.size()) {
    return;
  }
  ready_.insert(ready_.end(), particles.begin(), particles.end());
}

void Swarm::EndIteration() {
  Adapt();
  if (dead_ends_ && dead_ends_->EndIteration()) rule_->Restart();
  if (ready_ == everyone_) return;
  ready_.clear();
  for (const int32_t particle : everyone_) {
    if (pending_[particle] == 0) ready_.push_back(particle);
  }
}

// Half of the swarm keeps its own bests, and with them its diversity.
void Swarm::Adopt(const Observation& observation) {
  const std::span<const Score> scores = observation.outcomes.scores;
  std::vector<int32_t> offers(scores.size());
  std::iota(offers.begin(), offers.end(), 0);
  SortByScore(scores, offers);
  std::vector<int32_t> takers = everyone_;
  SortByScore(particles_.best, takers);
  const size_t width = particles_.width;
  for (size_t k = 0; k < std::min(offers.size(), takers.size() / 2); ++k) {
    const int32_t particle = takers[takers.size() - 1 - k];
    const Score score = slack_.Forgive(scores[offers[k]]);
    if (!IsBetter(score, particles_.best[particle])) return;
    if (IsBetter(score, particles_.best[particles_.leader])) {
      particles_.leader = particle;
    }
    particles_.best[particle] = score;
    if (!violations_.empty())
      violations_[particle] = scores[offers[k]].violation;
    encoding_.Encode(&observation.points[offers[k] * width],
                     &particles_.p[particle * width]);
  }
}

void Swarm::Record(Indices particles, std::span<const Score> scores) {
  std::vector<Score>& best = particles_.best;
  // Listing the hopeful first spares a branch that cannot be predicted.
  size_t hopeful = 0;
  for (size_t k = 0; k < particles.size(); ++k) {
    const Score& own = best[particles[k]];
    scratch_[hopeful] = k;
    hopeful += own.violation > 0 || !(scores[k].value >= own.value) ? 1 : 0;
  }
  const size_t width = particles_.width;
  for (const int32_t k : Indices(scratch_.data(), hopeful)) {
    const int32_t particle = particles[k];
    const Score score = slack_.Forgive(scores[k]);
    // A personal best with no value follows its particle, and so pulls nowhere.
    if (!IsBetter(score, best[particle]) && !best[particle].failed()) continue;
    if (!outside_.empty() && outside_[particle] != 0) continue;
    if (IsBetter(score, best[particles_.leader])) particles_.leader = particle;
    best[particle] = score;
    if (!violations_.empty() && !score.failed()) {
      violations_[particle] = scores[k].violation;
    }
    std::copy_n(&particles_.x[particle * width], width,
                &particles_.p[particle * width]);
  }
}

void Swarm::Adapt() {
  const Score best = particles_.best[particles_.leader];
  if (has_iterated_) {
    const bool improved = IsBetter(best, last_best_);
    rule_->Adapt(improved);
    neighborhood_->Adapt(improved);
  }
  has_iterated_ = true;
  if (has_equalities_ && (slack_.active() || !slack_.begun())) TightenSlack();
  last_best_ = particles_.best[particles_.leader];
}

void Swarm::TightenSlack() {
  const bool was_active = slack_.active();
  slack_.Tighten(violations_);
  std::vector<Score>& best = particles_.best;
  for (size_t i = 0; i < violations_.size(); ++i) {
    if (best[i].failed()) continue;
    best[i] = slack_.Forgive({best[i].value, violations_[i]});
  }
  particles_.leader = std::ranges::min_element(best, IsBetter) - best.begin();
  // The swarm has closed in short of the shell, and needs speed to reach it.
  if (was_active && !slack_.active() && best[particles_.leader].violation > 0) {
    for (size_t i = 0; i < particles_.v.size(); ++i) {
      const double most = first_speeds_[i % particles_.width];
      particles_.v[i] = particles_.random.Uniform(-most, most);
    }
  }
}

void Swarm::Move(Indices movers) {
  if (movers.empty()) return;
  if (dead_ends_ && dead_ends_->escaping()) {
    for (const int32_t mover : movers) {
      dead_ends_->Place(mover);
      Land(mover);
    }
    return;
  }
  int32_t* guides = scratch_.data();
  neighborhood_->ChooseGuides(movers, guides);
  const size_t continuous = encoding_.first_binary();
  if (continuous > 0) {
    rule_->Move({particles_, *neighborhood_, continuous, walls_.limits(),
                 movers, guides});
  }
  if (continuous < particles_.width) {
    for (size_t k = 0; k < movers.size(); ++k) {
      MoveBits(movers[k], guides[k]);
      MoveCategories(movers[k], guides[k]);
    }
  }
  if (!walls_.clamps() || !points_.empty()) {
    for (const int32_t mover : movers) Land(mover);
  }
}

void Swarm::MoveBits(int32_t mover, int32_t guide) {
  const size_t first = encoding_.first_binary();
  const Row row = particles_.row(mover, first, encoding_.first_categorical());
  if (row.size == 0) return;
  DrawStream& draws = particles_.draws;
  Pull(row, bit_weights_.inertia, bit_weights_.self,
       particles_.personal_best(mover) + first, draws.Take(row.size));
  Pull(row, 1, bit_weights_.social, particles_.personal_best(guide) + first,
       draws.Take(row.size));
  SampleBits(row, walls_.speed() + first, draws.Take(row.size));
}

// Choices are only ever copied or drawn, so their order means nothing.
void Swarm::MoveCategories(int32_t mover, int32_t guide) {
  const Row row = particles_.row(mover, 0, particles_.width);
  const double mutation = std::min(kMostMutation, 1.0 / row.size);
  Random& random = particles_.random;
  for (size_t i = encoding_.first_categorical(); i < row.size; ++i) {
    if (random.Uniform() < mutation) {
      row.x[i] = RandomChoice(random, encoding_.variable(i));
    } else if (random.Uniform() >= kKeepChoice) {
      const int32_t source = random.Integer(2) == 0 ? mover : guide;
      row.x[i] = particles_.personal_best(source)[i];
    }
  }
}

void Swarm::Land(int32_t mover) {
  const Row row = particles_.row(mover, 0, particles_.width);
  const bool inside = walls_.clamps() || walls_.Enforce(row);
  if (!outside_.empty()) outside_[mover] = inside ? 0 : 1;
  if (!points_.empty()) encoding_.Decode(row.x, &points_[mover * row.size]);
}

std::vector<double> Swarm::BestPoints(int64_t max_rows) const {
  std::vector<int32_t> order = everyone_;
  SortByScore(particles_.best, order);
  std::vector<double> points;
  for (const int32_t particle : order) {
    if (max_rows-- <= 0 || particles_.best[particle].failed()) break;
    points.resize(points.size() + particles_.width);
    encoding_.Decode(particles_.personal_best(particle),
                     &points[points.size() - particles_.width]);
  }
  return points;
}

void Swarm::Transfer(Archive& archive) {
  archive(std::span(particles_.x), std::span(particles_.v),
          std::span(particles_.p), std::span(particles_.best),
          particles_.leader, particles_.random, std::span(points_),
          std::span(outside_), last_best_, has_iterated_, has_equalities_,
          std::span(violations_));
  slack_.Transfer(archive);
  particles_.draws.Transfer(archive);
  rule_->Transfer(archive);
  neighborhood_->Transfer(archive);
  if (archive.revision() >= 2) {
    archive(has_started_, std::span(pending_));
    if (dead_ends_) dead_ends_->Transfer(archive);
  } else {
    has_started_ = true;
    SetPending(everyone_, 1);
  }
  if (!archive.loading()) return;
  if (has_started_) ready_.clear();
  archive.Require(IsSound());
}

bool Swarm::IsSound() const {
  if (particles_.leader < 0 || particles_.leader >= particles_.count ||
      !AreFinite(particles_.x) || !AreFinite(particles_.v) ||
      !std::ranges::all_of(particles_.best, &Score::valid) ||
      !std::ranges::all_of(violations_, [](double v) { return v >= 0; }) ||
      !AreLegal(problem_, points_)) {
    return false;
  }
  const size_t width = particles_.width;
  return std::ranges::all_of(everyone_, [&](int32_t particle) {
    const double* x = &particles_.x[particle * width];
    const double* p = particles_.personal_best(particle);
    for (size_t i = encoding_.first_binary(); i < width; ++i) {
      const Variable& variable = encoding_.variable(i);
      if (NearestLegal(variable, x[i]) != x[i] ||
          NearestLegal(variable, p[i]) != p[i]) {
        return false;
      }
    }
    const bool is_outside = !outside_.empty() && outside_[particle] != 0;
    return walls_.Contains(p) && walls_.Contains(x) != is_outside;
  });
}

}  // namespace volery::core
