// Each round is drawn from the stages that are running, the step first and then
// the oldest restart. If they cannot keep every worker busy, another starts.

#include "core/auto/auto.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "core/auto/gaussian.h"
#include "core/auto/inverse_hessian.h"
#include "core/auto/jobs.h"
#include "core/auto/policy.h"
#include "core/driver/outcome_table.h"

namespace volery::core {
namespace portfolio {
namespace {

// No more stages start for the sake of points that are not cached.
constexpr int kMostLanesToTopUp = 8;

// A running stage, whose round may be spread over several of the portfolio's.
struct Lane {
  Order order;
  std::unique_ptr<Search> search;
  OutcomeTable told = {};  // The first points of the stage's round.
  int asked = 0;           // How many of the next are in the portfolio's round.

  int unasked() const { return search->size() - static_cast<int>(told.size()); }
};

class Portfolio final : public Stage {
 public:
  Portfolio(const Problem& problem, const Options& resolved, IsCached is_cached)
      : width_(problem.variables.size()),
        given_(resolved.initial_swarm_matrix),
        is_cached_(std::move(is_cached)),
        context_{Domain(problem, resolved.initial_swarm_span),
                 Random(resolved.seed), resolved.parallelism.value_or(1)},
        workshop_(context_, problem, resolved),
        policy_(context_, workshop_.budget(), problem.constrained,
                resolved.noisy) {
    context_.best.x = context_.domain.Center();
    PlanRound();
  }

  std::string_view name() const override {
    return workshop_.Name(lanes_.front().order.job);
  }
  std::span<const double> round() const override { return round_; }

  void Observe(const Outcomes& outcomes) override {
    size_t row = 0;
    for (Lane& lane : lanes_) {
      policy_.Charge(lane.order.job, lane.asked);
      for (; lane.asked > 0; --lane.asked) Record(lane, outcomes, row++);
    }
    for (Lane& lane : lanes_) {
      if (lane.unasked() > 0) continue;
      lane.search->Observe(lane.told.outcomes());
      lane.told.Resize(0);
      if (lane.search->size() == 0) policy_.End(lane.order.job, *lane.search);
    }
    std::erase_if(lanes_,
                  [](const Lane& lane) { return lane.search->size() == 0; });
    PlanRound();
  }

  void Transfer(Archive& archive) override {
    uint64_t count = lanes_.size();
    archive(count);
    if (archive.loading()) lanes_.clear();
    if (!archive.Require(count > 0 &&
                         count <= 2.0 * context_.parallelism + 2)) {
      return;
    }
    for (size_t k = 0; k < count && archive.ok(); ++k) TransferLane(archive, k);
    // Last, since making stages has drawn from the generator.
    archive(context_.random);
    context_.best.Transfer(archive);
    policy_.Transfer(archive);
    if (archive.loading() && archive.ok()) WriteRound();
  }

 private:
  void Record(Lane& lane, const Outcomes& outcomes, size_t row) {
    const size_t index = lane.told.size();
    const size_t rows = outcomes.scores.size();
    if (!outcomes.scores[row].failed()) {
      lane.told.Widen({.constraints = outcomes.constraints.size() / rows,
                       .equalities = outcomes.equalities.size() / rows});
    }
    lane.told.Resize(index + 1);
    lane.told.Set(index, outcomes, row);
    if (IsBetter(outcomes.scores[row], context_.best.score)) {
      context_.best.score = outcomes.scores[row];
      lane.search->Point(static_cast<int>(index), context_.best.x);
    }
  }

  void Start(Job job) {
    const int64_t earlier_runs = policy_.Begin(job);
    const Order order = workshop_.Size(job, earlier_runs, policy_.left());
    Lane lane = {order, workshop_.Make(order, earlier_runs == 0)};
    if (lane.search->size() == 0) return policy_.End(job, *lane.search);
    lanes_.insert(IsRestart(job) ? lanes_.end() : lanes_.begin(),
                  std::move(lane));
  }

  void PlanRound() {
    while (const std::optional<Job> step = policy_.NextStep()) Start(*step);
    while (lanes_.empty()) Start(policy_.NextRestart());
    const int most =
        static_cast<int>(std::max<size_t>(kMostRoundCells / width_, 1));
    int room = context_.RoundUp(std::min(lanes_.front().unasked(), most));
    for (size_t k = 0; room > 0; ++k) {
      while (k == lanes_.size()) Start(policy_.NextRestart());
      lanes_[k].asked = std::min(lanes_[k].unasked(), room);
      room -= lanes_[k].asked;
    }
    WriteRound();
    if (is_cached_ && context_.parallelism > 1) TopUp();
  }

  // Adds points until those that workers will get fill whole batches.
  void TopUp() {
    std::set<Vector> fresh;
    const auto count = [&](std::span<const double> x) {
      if (!is_cached_(x)) fresh.emplace(x.begin(), x.end());
    };
    for (size_t row = 0; row < round_.size() / width_; ++row) {
      count(Row(round_, row, width_));
    }
    const size_t most_lanes =
        std::min(kMostLanesToTopUp, 2 * context_.parallelism);
    Vector coordinates(context_.domain.size());
    for (size_t k = 0; fresh.size() % context_.parallelism != 0;) {
      if (k == lanes_.size()) {
        if (k >= most_lanes) break;
        Start(policy_.NextRestart());
      } else if (lanes_[k].asked == lanes_[k].unasked()) {
        ++k;
      } else {
        count(AppendPoint(lanes_[k], lanes_[k].asked++, coordinates));
      }
    }
    WriteRound();
  }

  std::span<const double> AppendPoint(const Lane& lane, int k,
                                      Vector& coordinates) {
    lane.search->Point(static_cast<int>(lane.told.size()) + k, coordinates);
    round_.resize(round_.size() + width_);
    context_.domain.Decode(coordinates, std::span(round_).last(width_));
    return std::span(round_).last(width_);
  }

  void WriteRound() {
    round_.clear();
    Vector coordinates(context_.domain.size());
    for (const Lane& lane : lanes_) {
      for (int k = 0; k < lane.asked; ++k) AppendPoint(lane, k, coordinates);
    }
    // The run opens with the user's points, free of the coordinates' rounding.
    if (policy_.spent() < static_cast<int64_t>(given_.size() / width_)) {
      const auto rest = std::span(given_).subspan(policy_.spent() * width_);
      std::copy_n(rest.begin(), std::min(rest.size(), round_.size()),
                  round_.begin());
    }
  }

  void TransferLane(Archive& archive, size_t index) {
    Order order = archive.loading() ? Order() : lanes_[index].order;
    archive(order);
    if (!archive.Require(workshop_.IsSound(order))) return;
    if (archive.loading())
      lanes_.push_back({order, workshop_.Make(order, /*first_run=*/true)});
    Lane& lane = lanes_[index];
    lane.search->Transfer(archive);
    lane.told.Transfer(archive);
    archive(lane.asked);
    archive.Require(archive.ok() && lane.unasked() > 0 &&
                    lane.asked <= lane.unasked() &&
                    lane.asked >= (index == 0 ? 1 : 0));
  }

  const size_t width_;
  const Vector given_;
  const IsCached is_cached_;
  Context context_;
  Workshop workshop_;
  Policy policy_;
  std::vector<Lane> lanes_;
  Vector round_;
};

}  // namespace
}  // namespace portfolio

int64_t DefaultAutoBudget(const Problem& problem) {
  const int64_t free =
      std::ranges::count_if(problem.variables, [](const Variable& variable) {
        return variable.lower != variable.upper;
      });
  return std::clamp<int64_t>(1000 * free, 2000, 200'000);
}

int64_t EstimateAutoMemory(const Problem& problem, const Options& resolved) {
  using portfolio::Gaussian;
  using portfolio::InverseHessian;
  const int width = static_cast<int>(problem.variables.size());
  const int parallelism = resolved.parallelism.value_or(1);
  const double correlated = std::min(width, Gaussian::kMostCorrelated);
  // A descent's memory, or an axis search's samples, beside some populations.
  double numbers = (4.0 * InverseHessian::kMemory + 8.0 * parallelism +
                    4.0 * portfolio::MostPopulation(width, parallelism)) *
                       width +
                   20 * correlated * correlated +
                   5.0 * resolved.initial_swarm_matrix.size();
  for (const Variable& variable : problem.variables) {
    if (variable.kind == Variable::Kind::kCategorical) {
      numbers += 4 * (variable.upper + 1);
    }
  }
  return static_cast<int64_t>(std::min(8 * numbers, 0x1p62));
}

std::unique_ptr<Stage> MakeAuto(const Problem& problem, const Options& resolved,
                                IsCached is_cached) {
  return std::make_unique<portfolio::Portfolio>(problem, resolved,
                                                std::move(is_cached));
}

}  // namespace volery::core
