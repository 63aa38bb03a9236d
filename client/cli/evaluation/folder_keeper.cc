#include "client/cli/evaluation/folder_keeper.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <set>
#include <utility>

namespace volery::cli {
namespace {

// Of equals, the result is the one with the least id or the first to end.
constexpr int kMostEquals = 16;

}  // namespace

FolderKeeper::FolderKeeper(Command::Keep keep, const v1::Session& session)
    : keep_(keep), problem_(session.problem()), options_(session.options()) {}

FolderKeeper::~FolderKeeper() {
  for (Candidate& candidate : candidates_) candidate.folder.Keep();
}

void FolderKeeper::Add(Folder folder, int64_t id, std::span<const double> x,
                       const Outcome& outcome) {
  if (keep_ == Command::Keep::kNone) return;
  const double violation = Violation(outcome);
  if (keep_ == Command::Keep::kAll || !outcome.failure.empty() ||
      std::isnan(violation)) {
    folder.Keep();
    return;
  }
  if (outcome.stopped) return;
  Candidates losers;  // Removed once the lock is free.
  const std::lock_guard lock(mutex_);
  candidates_.push_back({std::move(folder),
                         id,
                         {x.begin(), x.end()},
                         violation,
                         Scores(outcome)});
  // With these, a worse value may yet be the result or one of the optima.
  if (!options_.noisy() && options_.optima() <= 1) Rank(losers);
}

double FolderKeeper::Violation(const Outcome& outcome) const {
  double total = 0;
  for (const double excess : outcome.constraints)
    total += std::max(excess, 0.0);
  for (const double gap : outcome.equalities) {
    total += std::max(std::abs(gap) - options_.equality_tolerance(), 0.0);
  }
  return total;
}

std::vector<double> FolderKeeper::Scores(const Outcome& outcome) const {
  if (outcome.fvals.empty()) {
    return {options_.maximize() ? -outcome.fval : outcome.fval};
  }
  std::vector<double> scores = outcome.fvals;
  for (int i = 0; i < problem_.objectives_size(); ++i) {
    if (problem_.objectives(i).maximize()) scores[i] = -scores[i];
  }
  return scores;
}

void FolderKeeper::Rank(Candidates& losers) {
  const auto is_no_worse = [](const Candidate& a, const Candidate& b) {
    if (a.violation != b.violation) return a.violation < b.violation;
    return std::ranges::equal(a.scores, b.scores, std::less_equal());
  };
  const auto newest = std::prev(candidates_.end());
  int earlier_equals = 0;
  for (auto next = candidates_.begin(); next != newest;) {
    const auto other = next++;
    const bool stands = is_no_worse(*other, *newest);
    const bool is_matched = is_no_worse(*newest, *other);
    if (is_matched && !stands) losers.splice(losers.end(), candidates_, other);
    if (!stands) continue;
    earlier_equals += other->id < newest->id;
    if (!is_matched || earlier_equals == kMostEquals) {
      losers.splice(losers.end(), candidates_, newest);
      return;
    }
  }
}

std::vector<std::string> FolderKeeper::Finish(const v1::Result& result) {
  const std::lock_guard lock(mutex_);
  // With several objectives, the candidates are this worker's front.
  if (problem_.objectives_size() < 2) {
    std::set<std::vector<double>> wanted = {
        {result.x().begin(), result.x().end()}};
    for (const v1::Optimum& optimum : result.optima()) {
      wanted.emplace(optimum.x().begin(), optimum.x().end());
    }
    // Of several evaluations of one point, the first stays.
    candidates_.sort([](const auto& a, const auto& b) { return a.id < b.id; });
    for (auto next = candidates_.begin(); next != candidates_.end();) {
      next =
          wanted.erase(next->x) > 0 ? std::next(next) : candidates_.erase(next);
    }
  }
  std::vector<std::string> paths;
  for (const Candidate& candidate : candidates_) {
    paths.push_back(candidate.folder.path());
  }
  return paths;
}

}  // namespace volery::cli
