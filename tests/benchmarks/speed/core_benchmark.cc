// Times an iteration of `adaptive` beside pagmo's `pso_gen` on the sphere, with
// the stopping rules off, and prints a line of JSON for each size.

#include "tests/benchmarks/speed/core_benchmark.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <vector>

#include "volery/core/solver.h"

namespace volery::benchmark {

// Several sums at once, so that the objective does not wait for its additions
// and hide what is measured.
[[gnu::noinline]] double Sphere(std::span<const double> x) {
  using Pair = double __attribute__((vector_size(16)));
  const auto square = [&](size_t i) {
    Pair pair;
    std::memcpy(&pair, &x[i], sizeof(pair));
    return pair * pair;
  };
  Pair a = {}, b = {}, c = {}, d = {};
  size_t i = 0;
  for (; i + 8 <= x.size(); i += 8) {
    a += square(i);
    b += square(i + 2);
    c += square(i + 4);
    d += square(i + 6);
  }
  for (; i + 2 <= x.size(); i += 2) a += square(i);
  const Pair sum = (a + b) + (c + d);
  return sum[0] + sum[1] + (i < x.size() ? x[i] * x[i] : 0);
}

double Microseconds() {
  timespec now = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

namespace {

void Require(const absl::Status& status) {
  if (status.ok()) return;
  std::fprintf(stderr, "%s\n", status.ToString().c_str());
  std::exit(EXIT_FAILURE);
}

// Asks, evaluates and tells, through the installed interface.
double TimeVolery(const Shape& shape, uint32_t seed) {
  const auto solver = core::Solver::Create(
      {std::vector<core::Variable>(shape.variables, {-kBound, kBound})},
      {.seed = seed,
       .swarm_size = shape.particles,
       .max_iterations = shape.iterations + 1,
       .function_tolerance = 0});
  Require(solver.status());
  std::vector<double> values(shape.particles);
  const size_t width = shape.variables;
  const double start = Microseconds();
  for (int iteration = 0; iteration < shape.iterations; ++iteration) {
    const core::Batch batch = (*solver)->Ask();
    for (size_t i = 0; i < batch.ids.size(); ++i) {
      values[i] = Sphere(batch.points.subspan(i * width, width));
    }
    Require((*solver)->Tell({batch.ids, values}));
  }
  return (Microseconds() - start) / shape.iterations;
}

double Median(std::vector<double> times) {
  std::ranges::sort(times);
  return times[times.size() / 2];
}

void Print(const char* measure, const Shape& shape, const char* peer,
           double ours_us, double peer_us) {
  std::printf(
      "{\"measure\": \"%s %d x %d\", \"peer\": \"%s\", \"ours_us\": %.3f, "
      "\"peer_us\": %.3f, \"ratio\": %.5f}\n",
      measure, shape.particles, shape.variables, peer, ours_us, peer_us,
      ours_us / peer_us);
  std::fflush(stdout);
}

// Takes turns, so that both sides meet the same disturbances.
template <typename TimePeer>
void Compare(const char* measure, const Shape& shape, int repeats,
             const char* peer, TimePeer time_peer) {
  std::vector<double> ours, theirs;
  for (int seed = 1; seed <= repeats; ++seed) {
    ours.push_back(TimeVolery(shape, seed));
    theirs.push_back(time_peer(shape, seed));
  }
  Print(measure, shape, peer, Median(ours), Median(theirs));
}

void Run() {
  constexpr Shape kBase = {100, 10, 200};
  Compare("core", kBase, 51, "pagmo pso_gen", TimePagmo);
  Compare("core", {100, 100, 200}, 15, "pagmo pso_gen", TimePagmo);
  Compare("core", {1000, 1000, 50}, 5, "pagmo pso_gen", TimePagmo);
  const auto time_base = [&](const Shape&, uint32_t seed) {
    return TimeVolery(kBase, seed);
  };
  Compare("core, ten times the particles,", {1000, 10, 200}, 21,
          "core 100 x 10", time_base);
  Compare("core, ten times the variables,", {100, 100, 200}, 21,
          "core 100 x 10", time_base);
}

}  // namespace
}  // namespace volery::benchmark

int main() { volery::benchmark::Run(); }
