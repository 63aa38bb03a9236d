#include "tests/fuzz/server/calls.h"

#include "server/session/plan_comparison.h"
#include "server/session/wire.h"

namespace volery::server {
namespace {

void AskAndTell(FuzzedDataProvider& input, Rig& rig) {
  v1::AskRequest ask;
  MaybeMutate(input, ask);
  const v1::Batch batch = rig.Ask(ask).value_or(v1::AskResponse()).batch();
  v1::TellRequest tell;
  for (const int64_t id : batch.ids()) {
    *tell.add_reports() = MakeReport(input, id);
    if (input.ConsumeBool()) {
      *tell.mutable_results() = MakeResults(input, rig, batch);
    } else if (input.ConsumeBool()) {
      tell.add_given_back(id);
    }
  }
  MaybeMutate(input, tell);
  rig.Tell(tell).IgnoreError();
}

void AddPoints(FuzzedDataProvider& input, Rig& rig) {
  const v1::Problem& problem = rig.session().definition().problem();
  v1::AddPointsRequest request;
  v1::Evaluation& known = *request.add_known();
  known.mutable_x()->Resize(problem.nvars(), 1);
  known.mutable_fvals()->Resize(ValueCount(problem),
                                input.ConsumeIntegralInRange(0, 9));
  if (problem.constrained()) *known.mutable_constraints() = known.x();
  if (input.ConsumeBool()) *request.mutable_queued() = known.x();
  MaybeMutate(input, known);
  MaybeMutate(input, request);
  rig.Add(request).IgnoreError();
}

void Extend(FuzzedDataProvider& input, Rig& rig) {
  v1::ExtendSessionRequest request;
  request.set_max_function_evaluations(input.ConsumeIntegralInRange(10, 40));
  MaybeMutate(input, request);
  const absl::StatusOr<v1::Options> higher =
      HigherLimits(request, rig.session().Describe().options());
  if (higher.ok()) rig.Extend(*higher).IgnoreError();
}

}  // namespace

void MaybeMutate(FuzzedDataProvider& input,
                 google::protobuf::Message& message) {
  if (input.ConsumeIntegralInRange(0, 3) == 3) Mutate(input, message);
}

v1::PointReport MakeReport(FuzzedDataProvider& input, int64_t id) {
  v1::PointReport report;
  report.set_id(id);
  report.mutable_report()->set_step(input.ConsumeIntegralInRange(0, 3));
  report.mutable_report()->set_value(input.ConsumeIntegralInRange(0, 9));
  MaybeMutate(input, report);
  return report;
}

v1::Results MakeResults(FuzzedDataProvider& input, Rig& rig,
                        const v1::Batch& batch) {
  const v1::Problem& problem = rig.session().definition().problem();
  v1::Results results;
  *results.mutable_ids() = batch.ids();
  for (int i = 0; i < batch.ids_size(); ++i) {
    results.mutable_values()->Resize(
        (i + 1) * ValueCount(problem),
        Sphere(Row(batch.points(), batch.ids_size(), i)));
  }
  if (problem.constrained()) *results.mutable_constraints() = batch.points();
  if (!batch.ids().empty() && input.ConsumeBool()) {
    v1::Details& details = *results.add_details();
    details.set_id(batch.ids(0));
    Mutate(input, details);
    if (input.ConsumeBool()) results.add_stopped(batch.ids(0));
  }
  return results;
}

void MakeCall(FuzzedDataProvider& input, Rig& rig) {
  switch (input.ConsumeIntegralInRange(0, 5)) {
    case 1:
      return AskAndTell(input, rig);
    case 2:
      return AddPoints(input, rig);
    case 3:
      return Extend(input, rig);
    case 4:
      rig.session().Spent(absl::Seconds(9));
      return rig.Commit();
    default:
      return;
  }
}

}  // namespace volery::server
