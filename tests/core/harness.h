// Runs solvers as a client would, and keeps what it saw.

#ifndef VOLERY_TESTS_CORE_HARNESS_H_
#define VOLERY_TESTS_CORE_HARNESS_H_

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/resumable_solver.h"
#include "core/support/random.h"

namespace volery::core::test {

using Point = std::span<const double>;
using Numbers = std::vector<double>;
using Kind = Variable::Kind;

inline constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

struct Objective {
  std::function<double(Point)> value;
  std::function<Numbers(Point)> constraints = {};
  std::function<Numbers(Point)> equalities = {};
};

double Sphere(Point x);
double Rosenbrock(Point x);

Problem Box(size_t nvars, double lower, double upper);
// One variable of each kind, with a fixed and a log one.
Problem MixedSpace();

// Each swarm with each topology and boundary rule that it takes.
std::vector<Options> EverySwarm();
std::string Describe(const Options& options);

// An OptimValues that owns its numbers.
struct Report {
  OptimValues::State state;
  int64_t iteration, funccount, stalliterations;
  double bestfval, meanfval;
  Numbers bestx, swarm, swarmfvals;
  std::string stage;
};

// A solver and its client.
class Session {
 public:
  // Throws if the solver cannot be made, as do the methods if a Tell fails.
  Session(Problem problem, Options options, Objective objective);

  void Tell(std::span<const int64_t> ids);
  void TellAll() { Tell(solver->WaitingIds()); }
  // Some of the waiting points, in any order.
  void TellSome(Random& random);
  // Replaces the solver with one loaded from its saved state.
  void Reload();

  Result Finish();
  Result FinishInPieces(uint64_t seed);

  // Of every point told, by id, and of every report.
  uint64_t Digest() const;

  Problem problem;
  Options options;
  Objective objective;
  std::unique_ptr<ResumableSolver> solver;
  double seconds_each = 0;  // What an evaluation adds to the elapsed time.
  int64_t halt_at = -1;     // The iteration at which the output function halts.

  // By id; a point that was never told is empty.
  std::vector<Numbers> points;
  Numbers values;
  int64_t told = 0;
  std::vector<Report> reports;
};

// Runs to the end and keeps nothing.
Result Solve(const Problem& problem, const Options& options,
             const Objective& objective);

bool Contains(const std::string& text, const std::string& part);

}  // namespace volery::core::test

#endif  // VOLERY_TESTS_CORE_HARNESS_H_
