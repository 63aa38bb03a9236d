// Turns a plain loop into a method.
//
// The loop runs on a fiber and pauses wherever it needs values. Its saved state
// is the log of those values: loading runs the loop again on them, and checks
// that it asks for the same points.

#ifndef VOLERY_CORE_METHODS_SCRIPTED_SCRIPTED_METHOD_H_
#define VOLERY_CORE_METHODS_SCRIPTED_SCRIPTED_METHOD_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/round_method.h"

namespace volery::core {

inline constexpr size_t kMaxRoundCells = size_t{1} << 21;

// What came of one point.
struct Sample {
  Score score;
  // The inequalities, then the equalities. May be empty if the point failed.
  std::vector<double> constraints = {};
  size_t equalities = 0;
};

// A new value for one variable of a point.
struct Move {
  size_t variable;
  double value;
};

// A script's view of its method. Any call may end the method; from then on
// every point fails at no cost, and the script should return.
class Evaluator {
 public:
  virtual Sample Evaluate(std::span<const double> point) = 0;
  // Evaluates row-major points as one batch.
  virtual std::vector<Sample> EvaluateAll(std::span<const double> points,
                                          size_t count) = 0;
  // Evaluates, as one batch, `point` after each single move.
  virtual std::vector<Sample> Probe(std::span<const double> point,
                                    std::span<const Move> moves) = 0;

  // Counts an iteration, or returns false if the method has ended or has none
  // left.
  virtual bool BeginIteration() = 0;

  // The first reason stands.
  virtual void End(int exitflag, std::string message) = 0;
  virtual bool ended() const = 0;

 protected:
  ~Evaluator() = default;
};

struct ScriptSettings {
  std::string name;
  // Both limits are exact, and end the method with exit flag 0.
  int64_t max_iterations = std::numeric_limits<int64_t>::max();
  int64_t max_evaluations = std::numeric_limits<int64_t>::max();
  // A larger batch is split into rounds of at most this many numbers.
  size_t max_round_cells = kMaxRoundCells;
};

// Must depend on nothing but what it captures and the samples that it gets.
using Script = std::function<void(Evaluator&)>;

// A method that ends by itself, within its own limits, and says why. It runs in
// rounds only, and rows() is the current one.
class ScriptedMethod : public RoundMethod {
 public:
  using RoundMethod::RoundMethod;

  virtual int64_t iterations() const = 0;
  // Meaningful once size() is 0; see volery.v1.HybridResult.
  virtual int exitflag() const = 0;
  virtual std::string message() const = 0;
};

// The script's points have `width` numbers.
std::unique_ptr<ScriptedMethod> MakeScriptedMethod(size_t width,
                                                   ScriptSettings settings,
                                                   Script script);

}  // namespace volery::core

#endif  // VOLERY_CORE_METHODS_SCRIPTED_SCRIPTED_METHOD_H_
