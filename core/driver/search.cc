#include "core/driver/search.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/auto/auto.h"
#include "core/hybrid/hybrid.h"
#include "core/options/algorithms.h"
#include "core/resumable_solver.h"
#include "core/space/space.h"
#include "core/support/random.h"
#include "core/swarm/swarm.h"

namespace volery::core {
namespace {

// Raise it with any change to the state that the driver saves.
constexpr int kDriverRevision = 1;

// Stands in for `auto` when no variable is free.
class OnlyPoint final : public Stage {
 public:
  explicit OnlyPoint(const Problem& problem) {
    for (const Variable& variable : problem.variables) {
      point_.push_back(variable.lower);
    }
  }

  std::string_view name() const override { return "auto"; }
  std::span<const double> round() const override { return point_; }
  void Observe(const Outcomes& /*outcomes*/) override {}
  void Transfer(Archive& /*archive*/) override {}

 private:
  std::vector<double> point_;
};

// Drops surplus starting points and makes the others legal. Returns notices.
std::vector<std::string> FitStartingPoints(const Problem& problem,
                                           Options& options) {
  std::vector<std::string> notices;
  std::vector<double>& points = options.initial_swarm_matrix;
  const size_t width = problem.variables.size();
  if (options.swarm_size && points.size() / width > *options.swarm_size) {
    points.resize(*options.swarm_size * width);
  }
  size_t changed = 0;
  std::string example;
  for (size_t i = 0; i < points.size(); ++i) {
    const double legal = NearestLegal(problem.variables[i % width], points[i]);
    if (legal != points[i] && changed++ == 0) {
      example = absl::StrCat(VariableName(problem, i % width), " in row ",
                             i / width + 1, " from ", points[i], " to ", legal);
    }
    points[i] = legal;
  }
  if (changed > 0) {
    notices.push_back(absl::StrCat(
        "Values of initial_swarm_matrix were cut to the bounds or rounded: ",
        changed, " in all, first ", example, "."));
  }
  return notices;
}

// The options of a run that covers what an earlier one has left.
void TakeOver(const Problem& problem, const Origin& origin, Options& options) {
  if (origin.iteration == 0) return;
  // The same seed would ask for the first run's first points again.
  options.seed = Random(options.seed, origin.next_id).Bits();
  if (options.max_iterations) *options.max_iterations -= origin.iteration;
  if (options.max_function_evaluations) {
    *options.max_function_evaluations -= origin.funccount;
  }
  if (origin.points.empty()) return;
  options.initial_swarm_matrix = origin.points;
  FitStartingPoints(problem, options);
}

IsCached CacheTest(Ledger& ledger) {
  if (!ledger.cache) return nullptr;
  return [&ledger](std::span<const double> x) {
    return ledger.cache->Find(x, /*add=*/false).found;
  };
}

}  // namespace

Search MakeSearch(const Problem& problem, Options resolved,
                  const Origin& origin, Ledger& ledger) {
  Search search;
  search.notices = FitStartingPoints(problem, resolved);
  TakeOver(problem, origin, resolved);
  const size_t width = problem.variables.size();
  if (resolved.algorithm == Algorithm::kAuto) {
    search.stage = CountPoints(problem) == 1
                       ? std::make_unique<OnlyPoint>(problem)
                       : MakeAuto(problem, resolved, CacheTest(ledger));
    search.schedule = MakeRoundSchedule(*search.stage, {}, width, ledger);
    return search;
  }
  auto swarm = std::make_unique<Swarm>(problem, resolved);
  search.swarm = swarm.get();
  search.schedule =
      resolved.update == Update::kAsynchronous
          ? MakeAsyncSchedule(*swarm, width, ledger)
          : MakeRoundSchedule(*swarm, swarm->outside(), width, ledger);
  search.stage = std::move(swarm);
  return search;
}

bool UsesCache(const Problem& problem, const Options& resolved) {
  return !resolved.noisy && std::isfinite(CountPoints(problem));
}

int64_t EstimateMemory(const Problem& problem, const Options& resolved) {
  const double width = problem.variables.size();
  const double particles = resolved.swarm_size.value_or(0);
  const bool is_plain =
      std::ranges::all_of(problem.variables, [](const Variable& variable) {
        return variable.kind == Variable::Kind::kReal && !variable.log;
      });
  // Positions, velocities and bests; decoded points; the last evaluated ones.
  const double matrices = 3 + (is_plain ? 0 : 1) +
                          (resolved.update == Update::kAsynchronous ? 1 : 0);
  double bytes = 16384 + 192 * width +
                 (8 * matrices * width + 192) * particles +
                 8.0 * resolved.initial_swarm_matrix.size();
  const Problem bounded = WithBinaryBounds(problem);
  if (UsesCache(bounded, resolved)) {
    double entries =
        std::min<double>(CountPoints(bounded), PointCache::kCapacity);
    if (resolved.max_function_evaluations) {
      entries = std::min<double>(entries, *resolved.max_function_evaluations);
    }
    if (resolved.swarm_size && resolved.max_iterations) {
      entries = std::min(entries, particles * (*resolved.max_iterations + 1.0));
    }
    bytes += entries * PointCache::kBytesPerEntry;
  }
  if (resolved.algorithm == Algorithm::kAuto) {
    bytes += EstimateAutoMemory(bounded, resolved);
  }
  if (resolved.hybrid_fcn) {
    bytes += EstimateHybridMemory(*resolved.hybrid_fcn, bounded);
  }
  return static_cast<int64_t>(std::min(bytes, 0x1p62));
}

int64_t EstimateStepCost(const Problem& problem, const Options& resolved) {
  return int64_t{resolved.swarm_size.value_or(1 << 30)} *
         std::ssize(problem.variables);
}

bool FitPoint(const Problem& problem, std::span<double> point) {
  return AreLegal(WithBinaryBounds(problem), point);
}

// Each part has two decimal digits. Every algorithm can run a hybrid's methods.
int Revision(Algorithm algorithm) {
  const AlgorithmTraits* traits = FindTraits(algorithm);
  if (traits == nullptr) return 0;
  const int own =
      algorithm == Algorithm::kAuto ? kAutoRevision : traits->revision;
  return (kDriverRevision * 100 + kHybridRevision) * 100 + own;
}

}  // namespace volery::core
