// How a run moves on: iterations of its search, then a hybrid, then a race.

#include <algorithm>
#include <utility>

#include "core/driver/driver.h"
#include "core/hybrid/hybrid.h"

namespace volery::core {
namespace {

// A race after a search that ended early still has so many evaluations.
constexpr int64_t kLeastRace = 24;

}  // namespace

void Driver::Proceed(double elapsed, const OutputFcn& output_fcn) {
  while (!done() && Step(elapsed, output_fcn)) {
  }
  if (done()) Output(OptimValues::State::kDone, output_fcn);
}

bool Driver::Step(double elapsed, const OutputFcn& output_fcn) {
  const bool drained = schedule().waiting() == 0;
  if (drained && !queue_.empty()) return false;
  if (racing_ == Racing::kWhenNothingWaits) {
    if (!drained) return false;
    BeginRace();
  } else if (racing_ == Racing::kYes) {
    if (!drained) return false;
    EndRaceRound(elapsed, output_fcn);
  } else if (phase_ == Phase::kHandover) {
    if (!drained) return false;
    BeginHybrid();
  } else if (between_iterations_) {
    Decide();
  } else {
    if (!schedule().complete()) return false;
    EndIteration(elapsed, output_fcn);
  }
  return true;
}

void Driver::EndIteration(double elapsed, const OutputFcn& output_fcn) {
  using State = OptimValues::State;
  Flush();
  if (ledger_.left() <= 0 && schedule().cut_short()) {
    before_cut_ = rules_.progress();
  }
  State state = State::kHybrid;
  if (phase_ == Phase::kSearch) {
    rules_.EndIteration(elapsed, schedule().waiting() > 0);
    if (method_->wandering()) rules_.RestartStallTest();
    state = iteration_++ == 0 ? State::kInit : State::kIter;
  } else {
    rules_.EndRound(elapsed);
  }
  between_iterations_ = true;
  if (Output(state, output_fcn)) ending_ = Ending::kHalted;
}

Ending Driver::SearchEnding() {
  const Ending ending = rules_.AfterIteration(last_iteration());
  const bool dead_end =
      ending == Ending::kConverged || ending == Ending::kNoUsableValue;
  return dead_end && rules_.CanGoOn(last_iteration()) &&
                 method_->EscapeDeadEnd()
             ? Ending::kNone
             : ending;
}

void Driver::Decide() {
  const bool searching = phase_ == Phase::kSearch;
  const Ending ending = searching ? SearchEnding() : rules_.LimitReached();
  if (ending == Ending::kNone) {
    between_iterations_ = false;
    schedule().Advance();
    if (!searching && hybrid_->size() == 0) Conclude(Ending::kConverged);
  } else if (ending == Ending::kConverged && options_.hybrid_fcn) {
    schedule().Close();
    phase_ = Phase::kHandover;
  } else {
    Conclude(ending);
  }
}

void Driver::BeginHybrid() {
  Flush();
  if (const Ending ending = rules_.LimitReached(); ending != Ending::kNone) {
    return Conclude(ending);
  }
  phase_ = Phase::kHybrid;
  between_iterations_ = false;
  hybrid_start_ = ledger_.best.x;
  funccount_before_hybrid_ = ledger_.funccount;
  MakeHybridSchedule();
  hybrid_schedule_->Start();
  if (hybrid_->size() == 0) Conclude(Ending::kConverged);
}

void Driver::MakeHybridSchedule() {
  hybrid_ = MakeHybrid(problem_, options_, hybrid_start_);
  hybrid_schedule_ =
      MakeRoundSchedule(*hybrid_, problem_.variables.size(), ledger_);
}

void Driver::Conclude(Ending ending) {
  if (!race_ || race_->Leader() == nullptr ||
      ending == Ending::kObjectiveLimit) {
    return EndNow(ending);
  }
  schedule().Close();
  racing_ = Racing::kWhenNothingWaits;
  ending_after_race_ = ending;
}

void Driver::BeginRace() {
  Flush();
  const int64_t searched = ledger_.funccount - raced_at_;
  const int64_t wanted =
      ledger_.left() <= 0
          ? ledger_.reserve
          : std::max<int64_t>(kLeastRace,
                              searched * kRaceShare / (1 - kRaceShare));
  ledger_.reserve = 0;
  const int64_t evaluations =
      std::min({wanted, ledger_.left(), Race::kMostEvaluations});
  if (evaluations <= 0) return EndRace();
  race_->Begin(evaluations, method_->BestPoints(Race::kMostRunners));
  race_schedule_ =
      MakeRoundSchedule(*race_, problem_.variables.size(), ledger_);
  race_schedule_->Start();
  racing_ = Racing::kYes;
}

void Driver::EndRaceRound(double elapsed, const OutputFcn& output_fcn) {
  rules_.EndRound(elapsed);
  const double mean = race_schedule_->view().mean;
  race_schedule_->Advance();
  if (Output(OptimValues::State::kHybrid, output_fcn, mean)) {
    ending_ = Ending::kHalted;
  } else if (race_->size() == 0) {
    EndRace();
  }
}

void Driver::EndRace() {
  racing_ = Racing::kNo;
  race_schedule_ = nullptr;
  raced_at_ = ledger_.funccount;
  ending_ = std::exchange(ending_after_race_, Ending::kNone);
  if (!done()) ResumeSearch();
}

void Driver::EndNow(Ending ending) {
  if (done()) return;
  Flush();
  ending_ = ending;
}

}  // namespace volery::core
