#include "server/analysis/boosting.h"

#include <algorithm>
#include <cmath>

#include "server/analysis/random.h"

namespace volery::server::analysis {
namespace {

constexpr int kFolds = 5;
constexpr int kMaxTrees = 150;
// Trees in a row that may fail to help the examples left out.
constexpr int kPatience = 20;
constexpr int kSplitsTried = 20;
constexpr double kLearningRate = 0.15;
// Examples of residual 0 imagined in each leaf, which damp the small leaves.
constexpr double kPrior = 3;

// Fits one model, and watches its error on the examples left out.
class Booster {
 public:
  Booster(const Examples& examples, int fold)
      : examples_(examples), residuals_(examples.targets), random_(fold) {
    for (int i = 0; i < residuals_.size(); ++i) {
      (i % kFolds == fold ? left_out_ : training_).push_back(i);
    }
    const double mean = Sum(training_) / training_.size();
    for (double& residual : residuals_) residual -= mean;
  }

  Tree AddTree() {
    Tree tree;
    Grow(tree, 0, training_);
    for (int i = 0; i < residuals_.size(); ++i) {
      residuals_[i] -= tree.Predict(Features(i));
    }
    return tree;
  }

  double SquaredError() const {
    double error = 0;
    for (const int i : left_out_) error += residuals_[i] * residuals_[i];
    return error;
  }

 private:
  const float* Features(int i) const { return examples_.features[i].data(); }

  double Sum(std::span<const int> members) const {
    double sum = 0;
    for (const int i : members) sum += residuals_[i];
    return sum;
  }

  void Grow(Tree& tree, int node, std::span<int> members) {
    if (members.empty()) return;
    if (node >= Tree::kSplits) {
      tree.leaves[node - Tree::kSplits] =
          kLearningRate * Sum(members) / (members.size() + kPrior);
      return;
    }
    const Tree::Split split = tree.splits[node] = ChooseSplit(members);
    const auto right = std::stable_partition(
        members.begin(), members.end(),
        [&](int i) { return !split.GoesRight(Features(i)); });
    Grow(tree, 2 * node + 1, {members.begin(), right});
    Grow(tree, 2 * node + 2, {right, members.end()});
  }

  // Sends all to the left if no split helps.
  Tree::Split ChooseSplit(std::span<const int> members) {
    const auto score = [](double sum, size_t count) {
      return sum * sum / (count + kPrior);
    };
    const double total = Sum(members);
    Tree::Split best{.threshold = INFINITY};
    double best_score = score(total, members.size());
    for (int attempt = 0; attempt < kSplitsTried; ++attempt) {
      const Tree::Split split = DrawSplit(members);
      double sum = 0;
      size_t count = 0;
      for (const int i : members) {
        const bool right = split.GoesRight(Features(i));
        sum += right * residuals_[i];
        count += right;
      }
      const size_t rest = members.size() - count;
      const double both = score(sum, count) + score(total - sum, rest);
      if (count > 0 && rest > 0 && both > best_score) {
        best = split;
        best_score = both;
      }
    }
    return best;
  }

  // Thresholds lie between two examples, so they are dense where those are.
  Tree::Split DrawSplit(std::span<const int> members) {
    const int feature = random_.Below(examples_.unordered.size());
    const auto draw = [&] {
      return Features(members[random_.Below(members.size())])[feature];
    };
    const float first = draw();
    if (examples_.unordered[feature]) return {feature, first, true};
    const float second = draw();
    return {feature,
            std::lerp(first, second, static_cast<float>(random_.Share()))};
  }

  const Examples& examples_;
  std::vector<double> residuals_;
  std::vector<int> training_;
  std::vector<int> left_out_;
  Random random_;
};

double SquaredError(const std::vector<Booster>& boosters) {
  double error = 0;
  for (const Booster& booster : boosters) error += booster.SquaredError();
  return error;
}

}  // namespace

double Tree::Predict(const float* features) const {
  int node = 0;
  while (node < kSplits) node = 2 * node + 1 + splits[node].GoesRight(features);
  return leaves[node - kSplits];
}

double Model::Predict(std::span<const float> features) const {
  double sum = 0;
  for (const Tree& tree : trees) sum += tree.Predict(features.data());
  return sum;
}

Fit FitModels(const Examples& examples) {
  std::vector<Booster> boosters;
  boosters.reserve(kFolds);
  for (int fold = 0; fold < kFolds; ++fold) {
    boosters.emplace_back(examples, fold);
  }
  Fit fit{.models = std::vector<Model>(kFolds)};
  const double first_error = SquaredError(boosters);
  double least_error = first_error;
  int best_size = 0;
  for (int size = 1; size <= std::min(kMaxTrees, best_size + kPatience);
       ++size) {
    for (int fold = 0; fold < kFolds; ++fold) {
      fit.models[fold].trees.push_back(boosters[fold].AddTree());
    }
    if (const double error = SquaredError(boosters); error < least_error) {
      least_error = error;
      best_size = size;
    }
  }
  for (Model& model : fit.models) model.trees.resize(best_size);
  fit.explained = 1 - least_error / first_error;
  return fit;
}

}  // namespace volery::server::analysis
