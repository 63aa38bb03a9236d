#include "core/options/check.h"

#include <cmath>
#include <optional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace volery::core {
namespace {

// A rule for a number. NaN fails every test.
struct Range {
  const char* rule;
  bool (*holds)(double);
};

constexpr Range kNumber = {"a number", [](double x) { return !std::isnan(x); }};
constexpr Range kFinite = {"finite", [](double x) { return std::isfinite(x); }};
constexpr Range kPositive = {"positive", [](double x) { return x > 0; }};
constexpr Range kAtLeastZero = {"at least 0", [](double x) { return x >= 0; }};
constexpr Range kAtLeastTwo = {"at least 2", [](double x) { return x >= 2; }};
constexpr Range kFinitePositive = {
    "finite and positive", [](double x) { return x > 0 && std::isfinite(x); }};
constexpr Range kTolerance = {"finite and at least 0", [](double x) {
                                return x >= 0 && std::isfinite(x);
                              }};
constexpr Range kOptima = {"from 1 to 1000",
                           [](double x) { return x >= 1 && x <= 1000; }};
constexpr Range kShare = {"from 0 to 1",
                          [](double x) { return x >= 0 && x <= 1; }};
constexpr Range kPositiveShare = {"above 0 and at most 1",
                                  [](double x) { return x > 0 && x <= 1; }};

// Keeps the first complaint.
class Checker {
 public:
  explicit Checker(size_t nvars) : nvars_(nvars) {}

  const absl::Status& status() const { return status_; }

  template <typename T>
  void Number(const char* name, const std::optional<T>& value, Range range) {
    if (value && !range.holds(*value)) Refuse(name, *value, range.rule);
  }

  template <typename T>
  void Enum(const char* name, const std::optional<T>& value, T last) {
    if (value && (*value < T{1} || *value > last)) {
      Refuse(name, static_cast<int>(*value), "one of its known values");
    }
  }

  void PerVariable(const char* name, const std::vector<double>& values,
                   Range range) {
    if (values.size() > 1 && values.size() != nvars_) {
      Refuse(name, absl::StrCat(values.size(), " values long"),
             absl::StrCat("one value or one for each of the ", nvars_,
                          " variables"));
    }
    Each(name, values, range);
  }

  void Matrix(const char* name, const std::vector<double>& values) {
    if (values.size() % nvars_ != 0) {
      Refuse(name, absl::StrCat(values.size(), " values long"),
             absl::StrCat("whole rows of ", nvars_, " variables"));
    }
    Each(name, values, kFinite);
  }

  void InertiaRange(const std::vector<double>& ends) {
    if (ends.empty()) return;
    if (ends.size() != 2 || !std::isfinite(ends[0]) ||
        !std::isfinite(ends[1]) || ends[0] > ends[1] ||
        (ends[0] < 0 && ends[1] > 0)) {
      Refuse("inertia_range",
             ends.size() > 4
                 ? absl::StrCat(ends.size(), " values long")
                 : absl::StrCat("[", absl::StrJoin(ends, ", "), "]"),
             "two finite numbers of one sign, ascending");
    }
  }

  void Each(const char* name, const std::vector<double>& values, Range range) {
    for (size_t i = 0; i < values.size() && status_.ok(); ++i) {
      if (range.holds(values[i])) continue;
      Refuse(values.size() == 1 ? name : absl::StrCat(name, "[", i, "]"),
             values[i], range.rule);
    }
  }

 private:
  void Refuse(const absl::AlphaNum& name, const absl::AlphaNum& value,
              const absl::AlphaNum& rule) {
    status_.Update(absl::InvalidArgumentError(
        absl::StrCat(name, " is ", value, ", but must be ", rule)));
  }

  size_t nvars_;
  absl::Status status_;
};

}  // namespace

absl::Status CheckOptionValues(const Options& options, size_t nvars) {
  Checker check(nvars);
  check.Number("swarm_size", options.swarm_size, kAtLeastTwo);
  check.InertiaRange(options.inertia_range);
  check.Number("self_adjustment_weight", options.self_adjustment_weight,
               kFinite);
  check.Number("social_adjustment_weight", options.social_adjustment_weight,
               kFinite);
  check.Number("min_neighbors_fraction", options.min_neighbors_fraction,
               kShare);
  check.PerVariable("initial_swarm_span", options.initial_swarm_span,
                    kFinitePositive);
  check.Matrix("initial_swarm_matrix", options.initial_swarm_matrix);
  check.Enum("topology", options.topology, Topology::kRandom);
  check.Enum("boundary", options.boundary, Boundary::kFly);
  check.PerVariable("max_velocity", options.max_velocity, kPositive);
  check.Enum("initial_velocity", options.initial_velocity,
             InitialVelocity::kZero);
  check.Enum<Update>("update", options.update, Update::kAsynchronous);
  check.Number("kappa", options.kappa, kPositiveShare);
  check.Enum("neighbor_weights", options.neighbor_weights,
             NeighborWeights::kFitness);
  check.Number("parallelism", options.parallelism, kPositive);
  check.Number("max_iterations", options.max_iterations, kAtLeastZero);
  check.Number("max_function_evaluations", options.max_function_evaluations,
               kPositive);
  check.Number("max_stall_iterations", options.max_stall_iterations, kPositive);
  check.Number("function_tolerance", options.function_tolerance, kAtLeastZero);
  check.Number("objective_limit", options.objective_limit, kNumber);
  check.Number("max_stall_time", options.max_stall_time, kPositive);
  check.Number("max_time", options.max_time, kPositive);
  check.Enum("hybrid_fcn", options.hybrid_fcn, HybridFcn::kFmincon);
  check.Number("equality_tolerance", options.equality_tolerance, kTolerance);
  check.Number("optima", options.optima, kOptima);
  check.Each("reference_point", options.reference_point, kFinite);
  return check.status();
}

}  // namespace volery::core
