#include "server/analysis/importance.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/analysis/boosting.h"
#include "server/analysis/random.h"

namespace volery::server::analysis {
namespace {

constexpr size_t kMaxVariables = 200;
constexpr size_t kMinExamples = 10;
constexpr size_t kMaxExamples = 1500;
// Below either, the answer comes with a warning.
constexpr size_t kEnoughExamples = 30;
constexpr size_t kEnoughPerVariable = 5;
constexpr double kEnoughExplained = 0.5;
// Below this, the model may owe its success to chance.
constexpr double kMinExplained = 0.1;
// The parts of each range within which points count as the same.
constexpr int kCells = 64;
constexpr int kPredictions = 50'000;
constexpr float kInactive = -1;

// Turns points into features: the index of a choice, or a share of the range.
class Encoder {
 public:
  // Where a bound is missing, the farthest row stands in for it.
  Encoder(const Space& space, std::span<const Row> rows)
      : space_(space), variables_(space.variables()) {
    for (int i = 0; i < variables_.size(); ++i) {
      double least = INFINITY;
      double most = -INFINITY;
      for (const Row& row : rows) {
        if (!std::isfinite(row.x[i])) continue;
        least = std::min(least, row.x[i]);
        most = std::max(most, row.x[i]);
      }
      Variable& variable = variables_[i];
      if (least > most) least = most = 0;
      if (std::isinf(variable.lower)) variable.lower = least;
      if (std::isinf(variable.upper)) variable.upper = most;
    }
  }

  const std::vector<Variable>& variables() const { return variables_; }

  std::vector<float> Encode(std::vector<double> x) const {
    space_.MaskInactive(x);
    std::vector<float> features(x.size(), kInactive);
    for (int i = 0; i < x.size(); ++i) {
      if (!std::isfinite(x[i])) continue;
      features[i] =
          variables_[i].choices.empty() ? variables_[i].Share(x[i]) : x[i];
    }
    return features;
  }

  std::vector<double> Draw(Random& random) const {
    std::vector<double> x;
    x.reserve(variables_.size());
    for (const Variable& variable : variables_) {
      x.push_back(variable.At(random.Share()));
    }
    return x;
  }

 private:
  const Space& space_;
  std::vector<Variable> variables_;
};

double Quantile(const std::vector<double>& sorted, double share) {
  return sorted[std::lround(share * (sorted.size() - 1))];
}

std::vector<double> SortedFinite(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(values);
  return values;
}

// NaN for a row that says nothing. Leaving out those that were stopped early
// would hide what makes a point hopeless, so their last report stands in, but
// counts as somewhere between the median and the worst.
std::vector<double> Losses(const Space& space, std::span<const Row> rows,
                           int objective) {
  const Objective& goal = space.objectives()[objective];
  std::vector<double> losses;
  for (const Row& row : rows)
    losses.push_back(goal.Loss(row.values[objective]));
  const std::vector<double> sorted = SortedFinite(losses);
  if (sorted.empty() || space.objectives().size() > 1) return losses;
  for (int i = 0; i < rows.size(); ++i) {
    if (rows[i].state == Row::State::kStopped && !rows[i].curve.empty()) {
      losses[i] = std::clamp(goal.Loss(rows[i].curve.back().value),
                             Quantile(sorted, 0.5), sorted.back());
    }
  }
  return losses;
}

// Takes the first point in each cell of a grid, so that the crowd at an optimum
// does not outweigh the rest of the space.
Examples Gather(const Encoder& encoder, std::span<const Row> rows,
                const std::vector<double>& losses) {
  std::set<std::vector<float>> cells;
  std::vector<int> taken;
  for (int i = 0; i < rows.size(); ++i) {
    if (std::isnan(losses[i])) continue;
    std::vector<float> cell = encoder.Encode(rows[i].x);
    for (float& feature : cell) feature = std::floor(feature * kCells);
    if (cells.insert(std::move(cell)).second) taken.push_back(i);
  }
  // Early points are the most spread out, so half of the room is theirs.
  Random random(1);
  for (size_t i = kMaxExamples / 2; i < taken.size(); ++i) {
    std::swap(taken[i], taken[i + random.Below(taken.size() - i)]);
  }
  taken.resize(std::min(taken.size(), kMaxExamples));
  random.Shuffle(taken);

  Examples examples;
  for (const Variable& variable : encoder.variables()) {
    examples.unordered.push_back(!variable.choices.empty());
  }
  for (const int i : taken) {
    examples.features.push_back(encoder.Encode(rows[i].x));
    examples.targets.push_back(losses[i]);
  }
  return examples;
}

// Scales the targets, and draws in those so far out that they would be all of
// the variance. False if the finite ones do not vary.
bool Normalize(std::vector<double>& targets) {
  const std::vector<double> sorted = SortedFinite(targets);
  if (sorted.empty()) return false;
  double low = Quantile(sorted, 0.05) / 2;
  double high = Quantile(sorted, 0.95) / 2;
  if (low == high) {
    low = sorted.front() / 2;
    high = sorted.back() / 2;
  }
  if (low == high) return false;
  for (double& target : targets) {
    target = std::clamp((target / 2 - low) / (high - low), -1.0, 2.0);
  }
  return true;
}

// Goda's estimator (2021): walk from one random point to another, one variable
// at a time in random order, and credit each with its step's part of half the
// squared difference between the ends.
std::vector<double> ShapleyEffects(const Encoder& encoder,
                                   const std::vector<Model>& models) {
  std::vector<int> order(encoder.variables().size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<double> effects(order.size());
  Random random(2);
  const int walks = std::min<int>(kPredictions / (order.size() + 1), 5000);
  for (int walk = 0; walk < walks; ++walk) {
    const Model& model = models[walk % models.size()];
    std::vector<double> x = encoder.Draw(random);
    const std::vector<double> end = encoder.Draw(random);
    const double first = model.Predict(encoder.Encode(x));
    double before = first;
    random.Shuffle(order);
    for (const int i : order) {
      if (x[i] == end[i]) continue;
      x[i] = end[i];
      const double after = model.Predict(encoder.Encode(x));
      effects[i] += (first - (before + after) / 2) * (before - after);
      before = after;
    }
  }
  for (double& effect : effects) effect = std::max(effect, 0.0);
  return effects;
}

std::string Doubts(const Examples& examples, double explained) {
  const size_t count = examples.targets.size();
  const size_t enough =
      std::max(kEnoughExamples, kEnoughPerVariable * examples.unordered.size());
  if (count < enough) {
    return absl::StrCat("These shares are rough: they rest on ", count,
                        " distinct points, and this space needs about ", enough,
                        ".");
  }
  if (explained >= kEnoughExplained) return "";
  return absl::StrCat("These shares are rough: their model predicts only ",
                      static_cast<int>(100 * explained),
                      "% of the variation at points that it has not seen.");
}

}  // namespace

Importances EstimateImportances(const Space& space, std::span<const Row> rows,
                                int objective) {
  if (space.variables().size() > kMaxVariables) {
    return {.warning = absl::StrCat("Importances are estimated for at most ",
                                    kMaxVariables, " variables.")};
  }
  const Encoder encoder(space, rows);
  Examples examples = Gather(encoder, rows, Losses(space, rows, objective));
  if (examples.targets.size() < kMinExamples) {
    return {.warning = absl::StrCat(
                "It takes ", kMinExamples,
                " distinct points with values to tell which variables matter, "
                "and this session has ",
                examples.targets.size(), ".")};
  }
  if (!Normalize(examples.targets)) {
    return {.warning = "The values do not vary, so no variable stands out."};
  }
  const Fit fit = FitModels(examples);
  std::vector<double> shares = ShapleyEffects(encoder, fit.models);
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  if (fit.explained < kMinExplained || total == 0) {
    return {.warning =
                "The values show no pattern yet: there are too few, or they "
                "are mostly noise."};
  }
  for (double& share : shares) share /= total;
  return {std::move(shares), Doubts(examples, fit.explained)};
}

}  // namespace volery::server::analysis
