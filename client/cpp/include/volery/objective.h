// The function that a client evaluates for a session.

#ifndef VOLERY_OBJECTIVE_H_
#define VOLERY_OBJECTIVE_H_

#include <concepts>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <span>
#include <stop_token>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "volery/v1/service.pb.h"

namespace volery {

// What came of one point.
struct Outcome {
  using Attribute = std::variant<bool, int64_t, double, std::string>;

  // A point that has no value. The run goes on, and the history keeps `reason`.
  static Outcome Failed(std::string reason) {
    return {.failure = std::move(reason)};
  }
  // A point whose evaluation was given up because a report's verdict said so.
  static Outcome Stopped() { return {.stopped = true}; }

  double fval = std::numeric_limits<double>::quiet_NaN();
  // For a constrained problem. Each holds at or below 0.
  std::vector<double> constraints = {};
  // For a constrained problem. Each holds within `equality_tolerance` of 0.
  std::vector<double> equalities = {};
  // If not empty, the point failed and its values are ignored.
  std::string failure = {};
  // For several objectives, in place of `fval`: one value for each.
  std::vector<double> fvals = {};
  // If so, the point has no value, but did not fail.
  bool stopped = false;
  // Numbers and text to keep with the evaluation, also a failed or stopped one.
  std::map<std::string, Attribute> attributes = {};
};

// The optional second argument of a per-point objective.
struct EvaluationContext {
  // The point's id in the session's history.
  int64_t id = 0;
  // Signalled once the run has ended or this worker is leaving. An objective
  // that gives up returns an error status, so that nothing is recorded.
  std::stop_token stop_token = {};
  // Keeps an intermediate value with the point, such as the loss after an
  // epoch. Steps are at least 0, and rise. With `early_stopping` it waits for
  // the server's verdict, and returns true if the point is not worth more: then
  // return Outcome::Stopped(), since any value would count as the final one.
  // Any thread may call it until the objective returns.
  std::function<bool(double value, double step)> report = [](double, double) {
    return false;
  };
};

namespace internal {
struct ObjectiveAccess;

template <typename Fcn, typename... Extra>
constexpr bool kTakesPoint =
    std::invocable<Fcn&, std::span<const double>, Extra...>;

template <typename Fcn>
concept PointCallable = kTakesPoint<Fcn> || kTakesPoint<Fcn, EvaluationContext>;
}  // namespace internal

// If an objective throws or returns an error status, the worker reports the
// values that it has, leaves the session resumable, and passes the exception or
// status on to its caller.
class Objective {
 public:
  using BatchFcn =
      std::function<void(std::span<const double> points, v1::Results& results)>;

  // From `fcn(x)` or `fcn(x, context)`, which returns a number, a vector or
  // array with a number for each objective, an Outcome, or an absl::StatusOr of
  // one of these.
  template <internal::PointCallable Fcn>
  Objective(Fcn fcn)  // NOLINT(google-explicit-constructor): takes a lambda.
      : point_fcn_(Wrap(std::move(fcn))) {}

  // Evaluates many points in one call. `points` is row-major, and so is
  // `values` if there are several objectives. A value left alone is NaN: a
  // failed point.
  static Objective Vectorized(std::function<void(std::span<const double> points,
                                                 std::span<double> values)>
                                  fcn);
  // The same, for constraints and reasons of failure. `results` comes with its
  // ids, and a NaN for each value.
  static Objective Vectorized(BatchFcn fcn);

 private:
  friend struct internal::ObjectiveAccess;

  using PointFcn = std::function<absl::StatusOr<Outcome>(
      std::span<const double> x, const EvaluationContext& context)>;

  Objective() = default;

  template <typename Fcn>
  static PointFcn Wrap(Fcn fcn) {
    return [fcn = std::move(fcn)](
               std::span<const double> x,
               [[maybe_unused]] const EvaluationContext& context) mutable {
      if constexpr (internal::kTakesPoint<Fcn>) {
        return ToOutcome(fcn(x));
      } else {
        return ToOutcome(fcn(x, context));
      }
    };
  }

  static absl::StatusOr<Outcome> ToOutcome(double fval) {
    return Outcome{.fval = fval};
  }
  static absl::StatusOr<Outcome> ToOutcome(std::span<const double> fvals) {
    return Outcome{.fvals = {fvals.begin(), fvals.end()}};
  }
  static absl::StatusOr<Outcome> ToOutcome(Outcome outcome) { return outcome; }
  template <typename T>
  static absl::StatusOr<Outcome> ToOutcome(absl::StatusOr<T> value) {
    if (!value.ok()) return value.status();
    return ToOutcome(*std::move(value));
  }

  PointFcn point_fcn_;
  BatchFcn batch_fcn_;
};

}  // namespace volery

#endif  // VOLERY_OBJECTIVE_H_
