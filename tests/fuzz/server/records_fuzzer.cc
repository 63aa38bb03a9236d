// Fuzzes stored records, as if their damage had passed the store's checksums.
// Reading and resuming must fail with an error or work, and never crash.

#include "core/resumable_solver.h"
#include "server/service/evaluations.h"
#include "server/service/history.h"
#include "server/session/conversions.h"
#include "tests/fuzz/server/calls.h"
#include "tests/fuzz/server/mutate.h"
#include "tests/server/rig.h"

namespace volery::server {
namespace {

void FlipBytes(FuzzedDataProvider& input, std::string& bytes) {
  for (int n = input.ConsumeIntegralInRange(0, 3); n > 0 && !bytes.empty();
       --n) {
    bytes[input.ConsumeIntegralInRange<size_t>(0, bytes.size() - 1)] =
        input.ConsumeIntegral<char>();
  }
}

template <typename Message>
void Damage(FuzzedDataProvider& input, Rig& rig, Log log, int64_t key) {
  const auto records = rig.store().Read(rig.claim().serial, log, key, 1);
  Message message;
  if (!records->empty()) message.ParseFromString(records->front().data);
  Mutate(input, message);
  std::string bytes = message.SerializeAsString();
  if (input.ConsumeBool()) FlipBytes(input, bytes);
  rig.store().Commit(rig.claim(), {{{log, key, bytes}}}).IgnoreError();
}

// A checkpoint of a fresh solver, which a short run would not have written.
void AddCheckpoint(FuzzedDataProvider& input, Rig& rig) {
  const records::Definition& definition = rig.session().definition();
  const core::Options options = ToCore(definition.options());
  std::string state =
      (*core::ResumableSolver::Create(*ToCore(definition.problem()), options))
          ->Save();
  FlipBytes(input, state);
  records::Checkpoint checkpoint;
  checkpoint.set_revision(core::Revision(options.algorithm));
  Mutate(input, checkpoint);
  rig.store()
      .Commit(rig.claim(),
              {{{Log::kCheckpoint, 0, checkpoint.SerializeAsString()},
                {Log::kCheckpoint, 1, state}}})
      .IgnoreError();
}

void DamageAny(FuzzedDataProvider& input, Rig& rig) {
  switch (input.ConsumeIntegralInRange(0, 6)) {
    case 0:
      return Damage<records::Entry>(input, rig, Log::kJournal,
                                    input.ConsumeIntegralInRange(0, 12));
    case 1:
      return Damage<records::CurveChunk>(input, rig, Log::kProgress, 0);
    case 2:
      return Damage<records::InitialSwarm>(input, rig, Log::kInitialSwarm, 0);
    case 3:
      return AddCheckpoint(input, rig);
    case 4:
      return Damage<records::Front>(input, rig, Log::kCheckpoint, kFrontKey);
    case 5:
      return Damage<records::Additions>(input, rig, Log::kCheckpoint,
                                        kAdditionsKey);
    default:
      records::Summary summary = ReadSession(rig.store(), rig.claim().id)
                                     .value_or(SessionRecord())
                                     .summary;
      Mutate(input, summary);
      rig.store()
          .Commit(rig.claim(), {.summary = summary.SerializeAsString()})
          .IgnoreError();
  }
}

void Work(FuzzedDataProvider& input, Rig& rig) {
  const MemberId worker = rig.Join(2);
  for (int step = 0; step < 3; ++step) {
    v1::OptimizeRequest request;
    *request.mutable_results() = MakeResults(input, rig, rig.NextBatch(worker));
    if (!rig.Send(worker, request).ok()) return;
  }
}

void Fuzz(FuzzedDataProvider& input) {
  const v1::Problem problem = ParseProblem(input.PickValueInArray(
      {"nvars: 2 lb: -5 ub: 5",
       "nvars: 2 lb: -5 ub: 5 objectives {} objectives {}"}));
  const v1::Options options = ParseOptions(
      input.PickValueInArray({"swarm_size: 3", "algorithm: ALGORITHM_AUTO",
                              "swarm_size: 3 max_function_evaluations: 4",
                              "swarm_size: 3 update: UPDATE_ASYNCHRONOUS"}));
  if (!MakePlan(problem, options, 1, {}).ok()) return;
  Rig rig(problem, options);
  MakeCall(input, rig);
  Work(input, rig);
  MakeCall(input, rig);
  if (input.ConsumeBool()) rig.Progress();
  DamageAny(input, rig);
  DamageAny(input, rig);

  const auto record = ReadSession(rig.store(), rig.claim().id);
  if (!record.ok()) return;
  ReadEvaluations(rig.store(), *record, {}).IgnoreError();
  if (const auto front = ReadFront(rig.store(), *record); front.ok()) {
    PageOfFront(*front, {}).IgnoreError();
  }
  v1::ListProgressRequest progress;
  progress.set_thin(input.ConsumeBool());
  ReadProgress(rig.store(), *record, progress).IgnoreError();
  if (!rig.Crash().ok()) return;
  MakeCall(input, rig);
  rig.session().Running(0, 9);
  Work(input, rig);
  rig.Wait(absl::Seconds(99));
}

}  // namespace
}  // namespace volery::server

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  FuzzedDataProvider input(data, size);
  volery::server::Fuzz(input);
  return 0;
}
