#include "core/driver/origin.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/algorithms.h"
#include "core/round_method.h"
#include "core/space/space.h"
#include "core/support/random.h"

namespace volery::core {
namespace {

// Stands in for a method that needs a free variable when there is none.
class OnlyPoint final : public RoundMethod {
 public:
  OnlyPoint(std::string_view name, const Problem& problem)
      : RoundMethod(problem.variables.size()), name_(name) {
    for (const Variable& variable : problem.variables) {
      point_.push_back(variable.lower);
    }
    Space(problem).Legalize(point_);
  }

  std::string_view name() const override { return name_; }
  int size() const override { return 1; }
  void Point(int /*index*/, std::span<double> x) const override {
    std::ranges::copy(point_, x.begin());
  }
  void EndRound(const Outcomes& /*outcomes*/) override {}

 private:
  void TransferRound(Archive& /*archive*/) override {}

  const std::string_view name_;
  std::vector<double> point_;
};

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

}  // namespace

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
  const Space space(problem);
  for (size_t i = 0; i < points.size(); i += width) {
    space.ClearInactive(std::span(points).subspan(i, width));
  }
  if (changed > 0) {
    notices.push_back(absl::StrCat(
        "Values of initial_swarm_matrix were cut to the bounds or rounded: ",
        changed, " in all, first ", example, "."));
  }
  return notices;
}

std::optional<std::string> AdviseOnBudget(const Options& resolved) {
  constexpr int64_t kLeastIterations = 10;
  const std::optional<int64_t>& budget = resolved.max_function_evaluations;
  if (!resolved.swarm_size || !budget ||
      *budget >= kLeastIterations * *resolved.swarm_size) {
    return std::nullopt;
  }
  return absl::StrCat(
      "A budget of ", *budget, " evaluations gives a swarm of ",
      *resolved.swarm_size,
      " fewer than ten iterations. The algorithm auto suits it better.");
}

std::unique_ptr<Method> MakeMethod(const Problem& problem, Options resolved,
                                   const Origin& origin, Ledger& ledger) {
  const AlgorithmDefinition& definition = *FindDefinition(problem, resolved);
  if (!resolved.swarm_size && CountPoints(problem) == 1) {
    return std::make_unique<OnlyPoint>(definition.name, problem);
  }
  TakeOver(problem, origin, resolved);
  Setting setting = {problem, resolved};
  if (CachesEveryPoint(problem, resolved)) {
    setting.is_cached = [&ledger](std::span<const double> x) {
      return ledger.cache->Find(x, /*add=*/false).found;
    };
  }
  if (ledger.front) setting.front = &*ledger.front;
  return definition.make(setting);
}

}  // namespace volery::core
