// An iteration allocates nothing, and the memory estimate is about right.

#include <cstdlib>
#include <new>
#include <vector>

#include "core/resumable_solver.h"
#include "gtest/gtest.h"

namespace {

size_t allocated_bytes = 0;

void* Allocate(size_t bytes, size_t alignment) {
  allocated_bytes += bytes;
  void* memory = nullptr;
  if (posix_memalign(&memory, alignment, bytes) != 0) std::abort();
  return memory;
}

}  // namespace

void* operator new(size_t bytes) { return Allocate(bytes, 16); }
void* operator new(size_t bytes, std::align_val_t alignment) {
  return Allocate(bytes, static_cast<size_t>(alignment));
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t) noexcept { std::free(memory); }
void operator delete(void* memory, std::align_val_t) noexcept {
  std::free(memory);
}

namespace volery::core {
namespace {

constexpr int kParticles = 30;

// Tells a few values at a time, and returns the bytes that this allocated.
size_t BytesForIterations(Solver& solver, int iterations) {
  int64_t ids[7];
  double values[7];
  const OutputFcn count = [&](const OptimValues&) { return --iterations < 0; };
  const size_t before = allocated_bytes;
  while (iterations > 0) {
    const Batch batch = solver.Ask();
    const size_t width = batch.points.size() / batch.ids.size();
    const size_t size = std::min<size_t>(7, batch.ids.size());
    for (size_t i = 0; i < size; ++i) {
      ids[i] = batch.ids[i];
      values[i] = std::abs(batch.points[i * width]);
    }
    if (!solver.Tell({{ids, size}, {values, size}}, count).ok()) std::abort();
  }
  return allocated_bytes - before;
}

TEST(Allocation, NoneInAnIterationOfAnySwarm) {
  using Kind = Variable::Kind;
  const Problem plain = {std::vector<Variable>(10, {-5, 5})};
  const Problem mixed = {{{-5, 5},
                          {1, 9, Kind::kInteger},
                          {0, 1, Kind::kBinary},
                          {0, 4, Kind::kCategorical}}};
  for (int variant = 0; variant < 6 * 4 * 2 * 2; ++variant) {
    const auto solver = *Solver::Create(
        variant / 48 == 0 ? plain : mixed,
        {.algorithm = Algorithm{1 + variant % 6},
         .swarm_size = kParticles,
         .topology = Topology{1 + variant / 6 % 4},
         .boundary = variant % 5 == 0 ? Boundary::kReflect : Boundary::kClamp,
         .update = Update{1 + variant / 24 % 2},
         .max_stall_iterations = 100});
    BytesForIterations(*solver, 1);
    EXPECT_EQ(BytesForIterations(*solver, 40), 0) << "variant " << variant;
  }
}

TEST(Allocation, TheEstimateIsAboutWhatASolverTakes) {
  for (const auto& [particles, nvars] :
       {std::pair(100, 10), {5000, 2}, {200, 500}}) {
    for (const Update update : {Update::kSynchronous, Update::kAsynchronous}) {
      const Problem problem = {std::vector<Variable>(nvars, {-5, 5})};
      const Options options =
          *ResolveOptions(problem, {.swarm_size = particles, .update = update});
      const size_t before = allocated_bytes;
      const auto solver = Solver::Create(problem, options);
      const double taken = allocated_bytes - before;
      EXPECT_NEAR(taken / EstimateMemory(problem, options), 1, 0.4)
          << particles << " x " << nvars;
    }
  }
}

}  // namespace
}  // namespace volery::core
