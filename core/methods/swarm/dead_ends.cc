#include "core/methods/swarm/dead_ends.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/methods/swarm/walls.h"
#include "core/support/portable_math.h"

namespace volery::core {
namespace {

// Steps inside a bound run from the first to the second share of the range.
constexpr double kLongestStep = 0.1;
constexpr double kShortestStep = 1e-7;
constexpr int64_t kLeastSteps = 3;
// Without a budget, the search for a value lasts so many stall windows.
constexpr int64_t kScatterWindows = 4;

}  // namespace

DeadEnds::DeadEnds(Particles& particles, const Encoding& encoding,
                   const Options& resolved)
    : particles_(particles),
      encoding_(encoding),
      spans_(resolved.initial_swarm_span),
      most_scatters_(resolved.max_function_evaluations
                         ? INT64_MAX
                         : kScatterWindows *
                               std::min<int64_t>(*resolved.max_stall_iterations,
                                                 INT32_MAX)),
      lag_(resolved.update == Update::kAsynchronous ? 2 : 0) {}

bool DeadEnds::HasValue() const {
  return particles_.best[particles_.leader].value < kInfinity;
}

Interval DeadEnds::StartingRange(size_t column) const {
  return CreationRange(encoding_.variable(column),
                       ValueFor(spans_, encoding_.index(column)));
}

std::vector<size_t> DeadEnds::ColumnsOnBounds() const {
  std::vector<size_t> columns;
  const double* best = particles_.personal_best(particles_.leader);
  for (size_t column = 0; column < encoding_.first_binary(); ++column) {
    const Variable& variable = encoding_.variable(column);
    const auto [lower, upper] = CoordinateRange(variable);
    if (IsContinuous(variable) && lower < upper &&
        (best[column] == lower || best[column] == upper)) {
      columns.push_back(column);
    }
  }
  return columns;
}

int64_t DeadEnds::StepsForEach(size_t columns) const {
  return std::max<int64_t>(kLeastSteps, particles_.count / columns);
}

bool DeadEnds::Escape() {
  if (attempts_ == 0) {
    columns_ = HasValue() ? ColumnsOnBounds() : std::vector<size_t>();
    const double* best = particles_.personal_best(particles_.leader);
    base_.assign(best, best + particles_.width);
    probes_ = 0;
  }
  const int64_t probes =
      columns_.empty() ? 0 : columns_.size() * StepsForEach(columns_.size());
  attempted_ = probes > 0 ? (attempts_ - lag_) * particles_.count < probes
                          : !HasValue() && attempts_ < most_scatters_;
  attempts_ += attempted_ ? 1 : 0;
  return attempted_;
}

bool DeadEnds::EndIteration() {
  if (std::exchange(attempted_, false) || std::exchange(attempts_, 0) == 0) {
    return false;
  }
  // The step that led out is the scale on which to go on.
  const double* best = particles_.personal_best(particles_.leader);
  double share = columns_.empty() ? kLongestStep : 0;
  for (const size_t column : columns_) {
    const auto [lower, upper] = StartingRange(column);
    share = std::max(share, std::abs(best[column] / 2 - base_[column] / 2) /
                                (upper / 2 - lower / 2));
  }
  for (size_t column = 0; column < encoding_.first_binary(); ++column) {
    const auto [lower, upper] = StartingRange(column);
    const double most = std::fmin(share, 0.5) * 2 * (upper / 2 - lower / 2);
    for (int32_t particle = 0; particle < particles_.count; ++particle) {
      particles_.v[particle * particles_.width + column] =
          particles_.random.Uniform(-most, most);
    }
  }
  return true;
}

void DeadEnds::Place(int32_t particle) {
  columns_.empty() ? Scatter(particle) : Probe(particle);
}

void DeadEnds::Scatter(int32_t particle) {
  const Row row = particles_.row(particle, 0, particles_.width);
  for (size_t column = 0; column < row.size; ++column) {
    const auto [lower, upper] = StartingRange(column);
    row.x[column] = column < encoding_.first_binary()
                        ? particles_.random.Uniform(lower, upper)
                        : particles_.random.Integer(upper + 1);
  }
}

void DeadEnds::Probe(int32_t particle) {
  const Row row = particles_.row(particle, 0, particles_.width);
  std::ranges::copy(base_, row.x);
  const size_t column = columns_[probes_ % columns_.size()];
  const int64_t steps = StepsForEach(columns_.size());
  const double rung = probes_++ / columns_.size() % steps;
  const double share =
      kLongestStep * Exp(Log(kShortestStep / kLongestStep) *
                         (rung + particles_.random.Uniform()) / steps);
  const auto [lower, upper] = StartingRange(column);
  const double step = 2 * share * (upper / 2 - lower / 2);
  row.x[column] += base_[column] <= lower ? step : -step;
}

void DeadEnds::Transfer(Archive& archive) {
  archive(attempts_, attempted_, probes_, base_, columns_);
  archive.Require(attempts_ >= 0 && attempts_ < INT32_MAX && IsCount(probes_) &&
                  (columns_.empty() || base_.size() == particles_.width) &&
                  std::ranges::all_of(columns_, [&](size_t column) {
                    return column < encoding_.first_binary();
                  }));
  for (size_t column = 0;
       archive.ok() && !columns_.empty() && column < base_.size(); ++column) {
    const Variable& variable = encoding_.variable(column);
    const auto [lower, upper] = CoordinateRange(variable);
    const double x = base_[column];
    archive.Require(std::isfinite(x) && x >= lower && x <= upper &&
                    (column < encoding_.first_binary() || x == std::round(x)));
  }
}

}  // namespace volery::core
