// A model of values from points: gradient-boosted trees with random splits.

#ifndef VOLERY_SERVER_ANALYSIS_BOOSTING_H_
#define VOLERY_SERVER_ANALYSIS_BOOSTING_H_

#include <array>
#include <span>
#include <vector>

namespace volery::server::analysis {

struct Examples {
  std::vector<bool> unordered;               // For each feature.
  std::vector<std::vector<float>> features;  // For each example.
  std::vector<double> targets;
};

// A full binary tree, whose node i has the children 2i + 1 and 2i + 2.
struct Tree {
  static constexpr int kSplits = 15;

  struct Split {
    int feature = 0;
    float threshold = 0;
    bool unordered = false;

    bool GoesRight(const float* features) const {
      return unordered ? features[feature] == threshold
                       : features[feature] > threshold;
    }
  };

  double Predict(const float* features) const;

  std::array<Split, kSplits> splits;
  std::array<double, kSplits + 1> leaves{};
};

struct Model {
  // Up to a constant.
  double Predict(std::span<const float> features) const;

  std::vector<Tree> trees;
};

struct Fit {
  // Each has learnt from all but its own part of the examples.
  std::vector<Model> models;
  // The share of the targets' variance that they predict in the parts left out.
  double explained = 0;
};

// Needs ten examples in random order, whose targets vary. Its time is linear in
// their number, and does not depend on that of the features.
Fit FitModels(const Examples& examples);

}  // namespace volery::server::analysis

#endif  // VOLERY_SERVER_ANALYSIS_BOOSTING_H_
