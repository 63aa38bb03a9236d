// Turns a method written as a plain loop into a stage.
//
// The loop runs on a fiber and pauses wherever it needs values. Its saved state
// is the log of those values: loading runs the loop again on them, and checks
// that it asks for the same points.

#ifndef VOLERY_CORE_HYBRID_SCRIPTED_STAGE_H_
#define VOLERY_CORE_HYBRID_SCRIPTED_STAGE_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/hybrid/hybrid.h"
#include "core/stage.h"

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

// A script's view of its stage. Any call may end the stage; from then on every
// point fails at no cost, and the script should return.
class Evaluator {
 public:
  virtual Sample Evaluate(std::span<const double> point) = 0;
  // Evaluates row-major points as one batch.
  virtual std::vector<Sample> EvaluateAll(std::span<const double> points,
                                          size_t count) = 0;
  // Evaluates, as one batch, `point` after each single move.
  virtual std::vector<Sample> Probe(std::span<const double> point,
                                    std::span<const Move> moves) = 0;

  // Counts an iteration, or returns false if the stage has ended or has none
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
  // Both limits are exact, and end the stage with exit flag 0.
  int64_t max_iterations = std::numeric_limits<int64_t>::max();
  int64_t max_evaluations = std::numeric_limits<int64_t>::max();
  // A larger batch is split into rounds of at most this many numbers.
  size_t max_round_cells = kMaxRoundCells;
};

// Must depend on nothing but what it captures and the samples that it gets.
using Script = std::function<void(Evaluator&)>;

std::unique_ptr<Hybrid> MakeScriptedStage(ScriptSettings settings,
                                          Script script);

}  // namespace volery::core

#endif  // VOLERY_CORE_HYBRID_SCRIPTED_STAGE_H_
