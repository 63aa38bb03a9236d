// What a run reports: its progress, its result and its front.

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/driver/driver.h"

namespace volery::core {

Driver::Leader Driver::FindLeader() const {
  if (const std::optional<ParetoArchive>& front = ledger_.front) {
    if (front->size() == 0) return {};
    const ParetoArchive::Member& first = front->members().at(front->first_id());
    return {first.point, {first.values[0], front->violation()}, first.values};
  }
  const Incumbent& best = ledger_.best;
  const Race::Contender* contender = race_ ? race_->Leader() : nullptr;
  if (contender == nullptr || ending_ == Ending::kObjectiveLimit) {
    return {best.x, {best.score.value, best.violation}};
  }
  return {contender->x, contender->mean, {}, contender->StandardError()};
}

bool Driver::Output(OptimValues::State state, const OutputFcn& output_fcn,
                    std::optional<double> mean) {
  if (!output_fcn) return false;
  // Only the search has a swarm to show; at the end, its last is shown again.
  const Schedule::View view =
      state == OptimValues::State::kHybrid
          ? Schedule::View{{}, {}, mean ? *mean : schedule().view().mean}
          : search_schedule_->view();
  reported_values_.resize(view.scores.size());
  const double sign = grader_.Orient(1);
  std::ranges::transform(
      view.scores, reported_values_.begin(), [sign](Score score) {
        return score.stopped() ? Score().value : sign * score.value;
      });
  const Leader leader = FindLeader();
  OptimValues values = {.state = state,
                        .iteration = last_iteration(),
                        .funccount = ledger_.funccount,
                        .bestx = leader.x,
                        .bestfval = sign * leader.score.value,
                        .meanfval = sign * view.mean,
                        .stalliterations = rules_.stall_iterations(),
                        .swarm = view.points,
                        .swarmfvals = reported_values_,
                        .violation = leader.score.violation,
                        .stage = racing_ == Racing::kYes ? race_->name()
                                 : hybrid_               ? hybrid_->name()
                                                         : method_->name()};
  if (!ledger_.front) return output_fcn(values);
  const std::vector<double> reference =
      grader_.Orient(ledger_.front->reference());
  values.front_size = ledger_.front->size();
  values.hypervolume = ledger_.front->hypervolume();
  values.reference_point = reference;
  return output_fcn(values);
}

int64_t Driver::last_iteration() const {
  return std::max<int64_t>(0, iteration_ - 1);
}

int64_t Driver::open_iteration() const {
  return phase_ == Phase::kSearch && racing_ == Racing::kNo && !done()
             ? iteration_
             : last_iteration();
}

Result Driver::result() const {
  const Leader leader = FindLeader();
  const double violation = leader.score.violation;
  Result result = {.x = {leader.x.begin(), leader.x.end()},
                   .fval = grader_.Orient(leader.score.value),
                   .exitflag = ExitFlag(ending_),
                   .iterations = last_iteration(),
                   .funccount = ledger_.funccount,
                   .message = rules_.Describe(ending_),
                   .feasible = !leader.x.empty() && violation == 0,
                   .violation = violation,
                   .standard_error = leader.standard_error,
                   .fvals = grader_.Orient(leader.objectives)};
  if (hybrid_) result.hybrid = HybridSoFar();
  if (!done()) return result;
  if (violation > 0) {
    absl::StrAppend(&result.message,
                    " No feasible point was found; this is the least "
                    "violating, by ",
                    violation, ".");
  }
  if (!options_.optima || !result.feasible) return result;
  const Method::LocalOptimum best = {result.x, leader.score.value};
  for (Method::LocalOptimum& optimum :
       method_ ? method_->Optima(best) : std::vector{best}) {
    result.optima.push_back(
        {std::move(optimum.x), grader_.Orient(optimum.value)});
  }
  return result;
}

Front Driver::front() const {
  Front front;
  if (!ledger_.front) return front;
  for (const auto& [id, member] : ledger_.front->members()) {
    front.ids.push_back(id);
    front.points.insert(front.points.end(), member.point.begin(),
                        member.point.end());
    front.fvals.insert(front.fvals.end(), member.values.begin(),
                       member.values.end());
  }
  front.fvals = grader_.Orient(front.fvals);
  return front;
}

HybridResult Driver::HybridSoFar() const {
  const bool ended = hybrid_->size() == 0;
  return {.exitflag = ended ? hybrid_->exitflag() : ExitFlag(ending_),
          .message = ended ? hybrid_->message() : rules_.Describe(ending_),
          .iterations = hybrid_->iterations(),
          .funccount = ledger_.funccount - funccount_before_hybrid_};
}

std::vector<double> Driver::BestPoints(int64_t max_rows) const {
  if (max_rows <= 0) return {};
  std::vector<double> points;
  if (method_) points = method_->BestPoints(max_rows);
  // A hybrid, or an iteration that is partly told, may have done better.
  const std::span<const double> best = FindLeader().x;
  if (points.empty() || !std::equal(best.begin(), best.end(), points.begin())) {
    points.insert(points.begin(), best.begin(), best.end());
  }
  const size_t width = problem_.variables.size();
  points.resize(std::min<size_t>(points.size() / width, max_rows) * width);
  return points;
}

}  // namespace volery::core
