#include "core/driver/race.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/space/space.h"

namespace volery::core {
namespace {

constexpr size_t kMostContenders = 64;
// Outside a race a mean is taken to be so many standard errors too good, which
// is about what the best of some hundred draws is.
constexpr double kLuck = 2.5;

// Fewer values of the winner alone say less than those that made it win.
constexpr int64_t kLeastForWinner = 4;

// Until one is left.
int Halvings(int runners) {
  return std::max(1, static_cast<int>(std::bit_width(runners - 1U)));
}

// As many as can have one evaluation each in the first round.
int RunnersFor(int64_t evaluations) {
  int runners = Race::kMostRunners;
  while (runners > 2 && runners * Halvings(runners) > evaluations) --runners;
  return evaluations < 2 ? 1 : runners;
}

double PooledDeviation(const std::vector<Race::Contender>& contenders) {
  double squares = 0;
  double freedom = 0;
  for (const Race::Contender& contender : contenders) {
    squares += contender.squares;
    freedom += std::max<int64_t>(contender.count - 1, 0);
  }
  const double deviation = std::sqrt(squares / freedom);
  return std::isfinite(deviation) ? deviation : 0;
}

}  // namespace

void Race::Contender::Add(const Score& score) {
  if (!score.finished() || !std::isfinite(score.value)) return;
  if (lucky || count == 0) {
    *this = {std::move(x), 1, score, 0, running};
    return;
  }
  ++count;
  // In halves, since the difference of two values may overflow.
  const double half_gap = score.value / 2 - mean.value / 2;
  mean.value += half_gap / count * 2;
  squares += 4 * half_gap * half_gap * (count - 1) / count;
  mean.violation = mean.violation * (1 - 1.0 / count) + score.violation / count;
}

std::optional<double> Race::Contender::StandardError() const {
  if (count < 2) return std::nullopt;
  return std::sqrt(squares / (count - 1) / count);
}

double Race::EstimateMemory(size_t width) {
  return 8.0 * width * (2 * kMostContenders + kMostEvaluations / 5.0);
}

Race::Contender& Race::FindOrAdd(std::span<const double> x) {
  for (Contender& contender : contenders_) {
    if (std::ranges::equal(contender.x, x)) return contender;
  }
  return contenders_.emplace_back(Contender{{x.begin(), x.end()}});
}

void Race::Note(std::span<const double> points, const Outcomes& outcomes) {
  const size_t width = problem_.variables.size();
  for (Contender& contender : contenders_) contender.running = false;
  for (size_t row = 0; row < outcomes.size(); ++row) {
    FindOrAdd(points.subspan(row * width, width)).Add(outcomes.scores[row]);
    if (contenders_.size() < 2 * kMostContenders && row + 1 < outcomes.size()) {
      continue;
    }
    Sort();
    contenders_.resize(std::min(contenders_.size(), kMostContenders));
  }
}

void Race::Sort() {
  const double luck = kLuck * PooledDeviation(contenders_);
  const auto promise = [luck](const Contender& contender) {
    Score score = contender.mean;
    if (!contender.running || contender.lucky) {
      score.value += luck / std::sqrt(contender.count);
    }
    return score;
  };
  std::ranges::stable_sort(contenders_, [&](const auto& a, const auto& b) {
    return a.running != b.running ? a.running
                                  : IsBetter(promise(a), promise(b));
  });
}

void Race::Begin(int64_t evaluations, std::span<const double> favorites) {
  const size_t width = problem_.variables.size();
  left_ = evaluations;
  for_winner_ = evaluations / 4 >= kLeastForWinner ? evaluations / 4 : 0;
  const int runners = RunnersFor(evaluations - for_winner_);
  contenders_.resize(std::min(contenders_.size(), kMostContenders));
  for (Contender& contender : contenders_) contender.running = false;
  for (size_t i = 0; i < favorites.size() && 2 * Running() < runners;
       i += width) {
    FindOrAdd(favorites.subspan(i, width)).running = true;
  }
  for (Contender& contender : contenders_) {
    contender.running |= contender.count > 0 && Running() < runners;
    contender.lucky = contender.running && contender.count == 1;
  }
  Sort();
  PlanRound();
}

int Race::Running() const {
  return std::ranges::count(contenders_, true, &Contender::running);
}

void Race::PlanRound() {
  const int runners = Running();
  const int64_t for_all = left_ - for_winner_;
  if (runners == 1 && for_all == 0 && left_ > 0) contenders_[0].lucky = true;
  if (runners <= 2) {
    round_size_ = runners == 0 ? 0 : for_all > 0 ? for_all : left_;
    return;
  }
  const int64_t each =
      std::max<int64_t>(for_all / Halvings(runners) / runners, 1);
  round_size_ = std::min(left_, each * runners);
}

void Race::Point(int index, std::span<double> x) const {
  std::ranges::copy(contenders_[index % Running()].x, x.begin());
}

void Race::EndRound(const Outcomes& outcomes) {
  const int runners = Running();
  for (size_t row = 0; row < outcomes.size(); ++row) {
    contenders_[row % runners].Add(outcomes.scores[row]);
  }
  Sort();
  for (int k = (runners + 1) / 2; k < runners; ++k) {
    contenders_[k].running = false;
  }
  left_ -= round_size_;
  PlanRound();
}

const Race::Contender* Race::Leader() const {
  const auto leader = std::ranges::find_if(
      contenders_, [](const Contender& one) { return one.count > 0; });
  return leader == contenders_.end() ? nullptr : &*leader;
}

void Race::TransferRound(Archive& archive) {
  archive.Each(contenders_, 2 * kMostContenders, [&](Contender& one) {
    archive(one.x, one.count, one.mean, one.squares, one.running, one.lucky);
    archive.Require(one.x.size() == problem_.variables.size() &&
                    AreLegal(problem_, one.x) && IsCount(one.count) &&
                    one.mean.valid() && one.mean.failed() == (one.count == 0));
  });
  archive(left_, for_winner_, round_size_);
  archive.Require(round_size_ >= 0 && round_size_ <= left_ &&
                  left_ <= kMostEvaluations && IsCount(for_winner_) &&
                  (round_size_ == 0 || Running() > 0));
}

}  // namespace volery::core
