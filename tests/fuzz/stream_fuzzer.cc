// Fuzzes the messages of the Optimize stream: a problem and options, then
// answers that start out right. A session must refuse them or take them, and
// be restored exactly from what it stored.

#include <cmath>
#include <cstdlib>

#include "server/session/plan.h"
#include "tests/fuzz/mutate.h"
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
    v1::OptimizeRequest request = Answer(batch);
    if (rig.session().definition().problem().constrained()) {
      *request.mutable_results()->mutable_constraints() = batch.points();
    }
    if (input.ConsumeIntegralInRange(0, 3) == 3) Mutate(input, request);
    if (!rig.Send(*worker, request).ok()) break;
    rig.Wait(absl::Seconds(input.ConsumeIntegralInRange(0, 99)));
  }
  rig.Leave(*worker, input.ConsumeBool());
}

void Fuzz(FuzzedDataProvider& input) {
  v1::Problem problem = ParseProblem(input.PickValueInArray(
      {"nvars: 2 lb: -5 ub: 5", "nvars: 1", "nvars: 2 constrained: true",
       "variables { integer { upper: 9 } } variables { binary {} } "
       "variables { real { lower: 1 upper: 9 log: true } }"}));
  v1::Options options;
  Mutate(input, problem);
  Mutate(input, options);
  Mutate(input, options);
  if (!MakePlan(problem, options, 1, {8, 40, 320}).ok()) return;
  Rig rig(problem, options);
  Converse(input, rig);
  Converse(input, rig);
  const v1::Session before = rig.session().Describe();
  if (!rig.Crash().ok()) std::abort();
  const v1::Session after = rig.session().Describe();
  if (after.notices_size() != before.notices_size() ||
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
