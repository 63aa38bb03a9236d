// The core alone behind a C interface, for native.py. Benchmarks use it to
// simulate schedules and to switch parts off; its points are the server's.

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"
#include "core/resumable_solver.h"
#include "core/support/ablation.h"

namespace {

namespace core = volery::core;

// Each has its twin in native.py. An option of 0 is unset.
struct NativeOptions {
  int64_t algorithm, seed, max_function_evaluations, max_iterations, swarm_size,
      parallelism, optima, asynchronous, noisy, early_stopping, endless;
};

struct Native {
  core::Problem problem;
  std::unique_ptr<core::ResumableSolver> solver;
  std::string text;
  std::vector<double> numbers;
};

core::Options ToCore(const NativeOptions& given) {
  core::Options options = {
      .algorithm = static_cast<core::Algorithm>(given.algorithm),
      .seed = static_cast<uint64_t>(given.seed),
      .noisy = given.noisy != 0};
  const auto set = [](auto& option, int64_t value) {
    if (value != 0) option = value;
  };
  set(options.max_function_evaluations, given.max_function_evaluations);
  set(options.max_iterations, given.max_iterations);
  set(options.swarm_size, given.swarm_size);
  set(options.parallelism, given.parallelism);
  set(options.optima, given.optima);
  set(options.early_stopping, given.early_stopping);
  if (given.asynchronous != 0) options.update = core::Update::kAsynchronous;
  if (given.endless != 0) options.function_tolerance = 0;
  return options;
}

// Null if the status is OK.
const char* Explain(Native* native, const absl::Status& status) {
  native->text = std::string(status.message());
  return status.ok() ? nullptr : native->text.c_str();
}

int64_t Give(Native* native, std::vector<double> numbers, const double** out) {
  native->numbers = std::move(numbers);
  *out = native->numbers.data();
  return std::ssize(native->numbers);
}

}  // namespace

extern "C" {

void native_switch_off(const char* parts) {
  core::SwitchOff(absl::StrSplit(parts, ',', absl::SkipEmpty()));
}

Native* native_new() { return new Native; }
void native_delete(Native* native) { delete native; }

void native_add_variable(Native* native, double lower, double upper,
                         int64_t kind, int64_t log, double step) {
  native->problem.variables.push_back({lower, upper,
                                       static_cast<core::Variable::Kind>(kind),
                                       log != 0, "", step});
}

void native_add_condition(Native* native, int64_t parent, const double* values,
                          int64_t count) {
  native->problem.variables.back().when.push_back(
      {static_cast<size_t>(parent), {values, values + count}});
}

const char* native_start(Native* native, const NativeOptions* given,
                         int64_t objectives, int64_t constrained) {
  native->problem.objectives.resize(objectives > 1 ? objectives : 0);
  native->problem.constrained = constrained != 0;
  core::Options options = ToCore(*given);
  if (objectives > 1 && options.early_stopping) {
    options.early_stopping_objective = "f1";
  }
  auto solver = core::ResumableSolver::Create(native->problem, options);
  if (!solver.ok()) return Explain(native, solver.status());
  native->solver = *std::move(solver);
  return nullptr;
}

int64_t native_ask(Native* native, const int64_t** ids, const double** points) {
  const core::Batch batch = native->solver->Ask();
  *ids = batch.ids.data();
  *points = batch.points.data();
  return std::ssize(batch.ids);
}

// `sizes` has those of the four arrays.
const char* native_tell(Native* native, const int64_t* ids,
                        const double* values, const double* constraints,
                        const int64_t* stopped, const size_t* sizes) {
  return Explain(native,
                 native->solver->Tell({.ids = {ids, sizes[0]},
                                       .values = {values, sizes[1]},
                                       .constraints = {constraints, sizes[2]},
                                       .stopped = {stopped, sizes[3]}}));
}

int64_t native_report(Native* native, int64_t id, double step, double value) {
  return native->solver->Report(id, step, value) ? 1 : 0;
}

// Each of these gives rows of a point followed by its values.
int64_t native_best(Native* native, const double** out) {
  core::Result result = native->solver->result();
  if (!result.x.empty()) result.x.push_back(result.fval);
  return Give(native, std::move(result.x), out);
}

int64_t native_optima(Native* native, const double** out) {
  std::vector<double> rows;
  for (const core::Optimum& optimum : native->solver->result().optima) {
    rows.insert(rows.end(), optimum.x.begin(), optimum.x.end());
    rows.push_back(optimum.fval);
  }
  return Give(native, std::move(rows), out);
}

int64_t native_front(Native* native, const double** out) {
  const core::Front front = native->solver->front();
  std::vector<double> rows;
  for (size_t k = 0; k < front.ids.size(); ++k) {
    for (const std::vector<double>* table : {&front.points, &front.fvals}) {
      const size_t width = table->size() / front.ids.size();
      std::copy_n(&(*table)[k * width], width, std::back_inserter(rows));
    }
  }
  return Give(native, std::move(rows), out);
}

}  // extern "C"
