#include "tests/core/harness.h"

#include <bit>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/algorithms.h"

namespace volery::core::test {
namespace {

void Require(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

std::unique_ptr<ResumableSolver> Take(
    absl::StatusOr<std::unique_ptr<ResumableSolver>> solver) {
  Require(solver.status());
  return *std::move(solver);
}

Numbers Copy(Point numbers) { return {numbers.begin(), numbers.end()}; }

struct Answers {
  void Add(const Objective& objective, Point x) {
    values.push_back(objective.value(x));
    if (objective.constraints) Append(constraints, objective.constraints(x));
    if (objective.equalities) Append(equalities, objective.equalities(x));
  }
  static void Append(Numbers& to, const Numbers& more) {
    to.insert(to.end(), more.begin(), more.end());
  }

  Numbers values, constraints, equalities;
};

}  // namespace

double Sphere(Point x) {
  double sum = 0;
  for (const double value : x) sum += value * value;
  return sum;
}

double Rosenbrock(Point x) {
  double sum = 0;
  for (size_t i = 0; i + 1 < x.size(); ++i) {
    const double valley = x[i + 1] - x[i] * x[i];
    sum += 100 * valley * valley + (1 - x[i]) * (1 - x[i]);
  }
  return sum;
}

Problem Box(size_t nvars, double lower, double upper) {
  return {std::vector<Variable>(nvars, {lower, upper})};
}

Problem MixedSpace() {
  return {{{0, 3, Kind::kCategorical},
           {-2, 7},
           {0, 1, Kind::kBinary},
           {1e-5, 0.1, Kind::kReal, true},
           {-3, 8, Kind::kInteger},
           {2.5, 2.5}}};
}

std::vector<Options> EverySwarm() {
  std::vector<Options> all;
  for (int algorithm = 1; Algorithm{algorithm} != Algorithm::kAuto;
       ++algorithm) {
    for (int topology = 1; topology <= 4; ++topology) {
      Options options = {.algorithm = Algorithm{algorithm},
                         .topology = Topology{topology}};
      if (options.algorithm == Algorithm::kBinary) {
        all.push_back(options);
        continue;
      }
      for (int boundary = 1; boundary <= 3; ++boundary) {
        options.boundary = Boundary{boundary};
        all.push_back(options);
      }
    }
  }
  for (size_t i = 0; i < all.size(); ++i) all[i].seed = i;
  return all;
}

std::string Describe(const Options& options) {
  const auto number = [](auto choice) {
    return choice ? static_cast<int>(*choice) : 0;
  };
  return absl::StrCat(FindDefinition(options.algorithm)->name, ", topology ",
                      number(options.topology), ", boundary ",
                      number(options.boundary), ", update ", options.update,
                      ", particles ", options.swarm_size.value_or(0), ", seed ",
                      options.seed);
}

Session::Session(Problem problem, Options options, Objective objective)
    : problem(std::move(problem)),
      options(std::move(options)),
      objective(std::move(objective)),
      solver(Take(ResumableSolver::Create(this->problem, this->options))) {}

void Session::Tell(std::span<const int64_t> ids) {
  Answers answers;
  points.resize(solver->next_id());
  values.resize(solver->next_id(), kNan);
  for (const int64_t id : ids) {
    points[id] = Copy(solver->Point(id));
    answers.Add(objective, points[id]);
    values[id] = answers.values.back();
  }
  told += std::ssize(ids);
  Require(solver->Tell(
      {ids, answers.values, answers.constraints, answers.equalities,
       told * seconds_each},
      [&](const OptimValues& v) {
        reports.push_back({v.state, v.iteration, v.funccount, v.stalliterations,
                           v.bestfval, v.meanfval, Copy(v.bestx), Copy(v.swarm),
                           Copy(v.swarmfvals), std::string(v.stage)});
        return v.iteration == halt_at;
      }));
}

void Session::TellSome(Random& random) {
  std::vector<int64_t> ids = solver->WaitingIds();
  if (ids.empty()) throw std::runtime_error("a running solver has no point");
  for (size_t i = 1; i < ids.size(); ++i) {
    std::swap(ids[i], ids[random.Integer(i + 1)]);
  }
  ids.resize(1 + random.Integer(ids.size()));
  Tell(ids);
}

void Session::Reload() {
  solver = Take(ResumableSolver::Load(problem, options, solver->Save()));
}

Result Session::Finish() {
  while (!solver->done()) TellAll();
  return solver->result();
}

Result Session::FinishInPieces(uint64_t seed) {
  Random random(seed);
  while (!solver->done()) TellSome(random);
  return solver->result();
}

uint64_t Session::Digest() const {
  uint64_t digest = 0;
  const auto add = [&](Point numbers) {
    for (const double number : numbers) {
      digest = Mix(digest + 1 +
                   (std::isnan(number) ? 1 : std::bit_cast<uint64_t>(number)));
    }
  };
  for (const Numbers& point : points) add(point);
  for (const Report& report : reports) {
    add(Numbers{1.0 * report.iteration, 1.0 * report.funccount,
                1.0 * report.stalliterations, report.bestfval,
                report.meanfval});
    add(report.bestx);
    add(report.swarmfvals);
  }
  return digest;
}

Result Solve(const Problem& problem, const Options& options,
             const Objective& objective) {
  const auto solver = Take(ResumableSolver::Create(problem, options));
  const size_t width = problem.variables.size();
  while (!solver->done()) {
    const Batch batch = solver->Ask();
    Answers answers;
    for (size_t i = 0; i < batch.ids.size(); ++i) {
      answers.Add(objective, batch.points.subspan(i * width, width));
    }
    Require(solver->Tell(
        {batch.ids, answers.values, answers.constraints, answers.equalities}));
  }
  return solver->result();
}

bool Contains(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

}  // namespace volery::core::test
