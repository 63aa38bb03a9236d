// Fuzzes what clients send: a problem and options, then answers and calls that
// start out right. A session must refuse them or take them, and be restored
// exactly from what it stored.

#include <cmath>
#include <cstdlib>

#include "server/session/plan.h"
#include "tests/fuzz/server/calls.h"
#include "tests/fuzz/server/mutate.h"
#include "tests/server/rig.h"

namespace volery::server {
namespace {

void Converse(FuzzedDataProvider& input, Rig& rig) {
  v1::Start start;
  Mutate(input, start);
  const absl::StatusOr<MemberId> worker =
      rig.session().Join(start, Role::kWorker, rig.now());
  if (!worker.ok()) return;
  rig.Commit();
  for (int step = input.ConsumeIntegralInRange(0, 12); step > 0; --step) {
    const v1::Batch batch = rig.NextBatch(*worker);
    for (const double x : batch.points()) {
      if (!std::isfinite(x)) std::abort();
    }
    v1::OptimizeRequest request;
    if (!batch.ids().empty() && input.ConsumeBool()) {
      *request.mutable_report() = MakeReport(input, batch.ids(0));
      if (!rig.Send(*worker, request).ok()) break;
    }
    *request.mutable_results() = MakeResults(input, rig, batch);
    MaybeMutate(input, request);
    if (!rig.Send(*worker, request).ok()) break;
    // A call may replace a session that has ended, and its streams with it.
    if (!rig.session().ended()) MakeCall(input, rig);
    rig.Wait(absl::Seconds(input.ConsumeIntegralInRange(0, 99)));
  }
  rig.Leave(*worker, input.ConsumeBool());
}

void Fuzz(FuzzedDataProvider& input) {
  v1::Problem problem = ParseProblem(input.PickValueInArray(
      {"nvars: 2 lb: -5 ub: 5", "nvars: 1", "nvars: 2 constrained: true",
       "variables { integer { upper: 9 } } variables { binary {} } "
       "variables { real { lower: 1 upper: 9 log: true } }",
       "nvars: 2 lb: 0 ub: 1 objectives {} objectives { maximize: true }",
       "variables { binary {} } variables { real { lower: 0 upper: 3 step: 0.5 "
       "} when { variable: 'x1' values { integer: 1 } } }"}));
  v1::Options options = ParseOptions(input.PickValueInArray(
      {"", "max_function_evaluations: 5 early_stopping: true",
       "algorithm: ALGORITHM_AUTO update: UPDATE_ASYNCHRONOUS "
       "max_function_evaluations: 9"}));
  Mutate(input, problem);
  Mutate(input, options);
  Mutate(input, options);
  if (!MakePlan(problem, options, 1, {8, 40, 320}).ok()) return;
  Rig rig(problem, options);
  for (int round = 0; round < 2; ++round) {
    MakeCall(input, rig);
    Converse(input, rig);
    MakeCall(input, rig);
  }
  if (rig.session().definition().options().history() == v1::HISTORY_FULL) {
    rig.History();
  }
  const v1::Session before = rig.session().Describe();
  if (!rig.Crash().ok()) std::abort();
  const v1::Session after = rig.session().Describe();
  if (after.notices_size() != before.notices_size() ||
      after.known_count() != before.known_count() ||
      after.stopped_count() != before.stopped_count() ||
      after.optim_values().SerializeAsString() !=
          before.optim_values().SerializeAsString()) {
    std::abort();
  }
}

}  // namespace
}  // namespace volery::server

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  FuzzedDataProvider input(data, size);
  volery::server::Fuzz(input);
  return 0;
}
